(** Lemma 14 for revenue: the limits of a leaf hold at every equilibrium in its box. *)

From Sppe Require Export LiveBids.

Section Leaves.
Context {M P a y} (W : within M P a y).
Notation N := (bidders M).

(** The revenue is what a list of own buyers pays, plus what the other buyers pay for each good. *)
Lemma earned_by_list s : list_rules M P s ->
  earned M P a y = sum_over N s (payment M P a y) +
    sum (goods M) (paid M P a y (fun i => is_buyer M i && negb (s i))).
Proof.
  intros rules. rewrite <- payments_by_good. unfold earned, sum_over. rewrite <- sum_plus.
  apply sum_eq; intros i Hi. destruct (s i) eqn:Si; [| destruct is_buyer; simpl; lra].
  replace (is_buyer M i) with true; [simpl; lra |]. symmetry; apply W; auto. now apply rules.
Qed.

(** A good with a positive price has a live bid. *)
Lemma priced_good j : (j < goods M)%nat -> 0 < price M P a j ->
  exists i, (i < N)%nat /\ live P j i = true.
Proof.
  intros Hj Pos. assert (T : 0 < top M P a j) by apply (Rlt_le_trans _ _ _ Pos), second_le_highest.
  destruct (highest_reached _ _ T) as (i & Hi & E). exists i; split; auto. apply less_true.
  unfold top in T; rewrite <- E in T. unfold offer in T. pose proof (in_box W i Hi). nra.
Qed.

(** If a leaf meets its rules, the revenue from its part's goods is within its limits. *)
Theorem lemma_14 paced capped : leaf_rules M P paced capped ->
  lowest_revenue M P paced <= earned M P a y <= highest_revenue M P capped.
Proof.
  intros rules. split.
  - rewrite (earned_by_list paced) by apply rules. apply Rplus_le_compat.
    + (* The buyers of the list "low" are paced, so they spend their budgets. *)
      apply over_le; intros i Hi Li. right; symmetry.
      apply W; auto; try now apply (leaf_low_list _ _ _ _ rules).
      apply Rle_lt_trans with (high P i); [now apply W | exact (leaf_paced _ _ _ _ rules i Hi Li)].
    + (* A good that neither they nor the seller may win is sold in full to the others. *)
      apply sum_le; intros j Hj. destruct some eqn:None; cbn [negb]; [now apply paid_range |].
      apply Rle_trans with (price M P a j); [now apply (price_in_box M W) |].
      destruct (Rle_lt_dec (price M P a j) 0) as [Z | (i & Hi & L)%priced_good]; auto.
      { apply (Rle_trans _ _ _ Z). now apply paid_range. }
      rewrite (paid_all M W Hj _ i); auto; [lra |]. intros k Hk Y%(holder_may_win M W Hj); auto.
      apply some_false with (i := k) in None; auto. rewrite Y in None.
      now destruct (paced k), (is_buyer M k).
  - rewrite (earned_by_list capped) by apply rules. apply Rplus_le_compat.
    + apply over_le; intros i Hi Li. apply W; auto; now apply (leaf_high_list _ _ _ _ rules).
    + (* The other buyers pay only for goods that they may win. *)
      apply sum_le; intros j Hj. destruct some eqn:None.
      * apply Rle_trans with (price M P a j); [now apply paid_range | now apply (price_in_box M W)].
      * right; apply (paid_none M W Hj). intros k Hk Y%(holder_may_win M W Hj); auto.
        apply some_false with (i := k) in None; auto. now rewrite Y in None.
Qed.

End Leaves.
