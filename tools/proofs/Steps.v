(** Lemmas 11 and 12: an upper or lower step cuts off no equilibrium. *)

From Sppe Require Export LiveBids.

Section Steps.
Context {M P a y} (W : within M P a y) (s : step).
Notation N := (bidders M).

(** The listed buyers for which f is exactly rho times g. This is the set S of the written proofs. *)
Definition attaining (rho : R) (f g : nat -> R) : set := fun i =>
  listed s i && at_most (rho * g i) (f i).

(** * The upper step *)

Section Upper.
Hypothesis rules : upper_rules M P s.
Notation u := (point s (high P)).

(** If rho > 1 is the highest ratio of a multiplier to u, then the buyers that attain it pay for each
    good at least what the step charges them. *)
Lemma upper_charge_is_paid rho j : 1 < rho -> (j < goods M)%nat ->
  (for_each k below N, listed s k = true -> a k <= rho * u k) ->
  sum_over N (attaining rho a u) (fun i => upper_charge M P s i j)
    <= paid M P a y (attaining rho a u) j.
Proof.
  intros Rho Hj Ratio. set (S := attaining rho a u). unfold upper_charge.
  destruct (is_open M P j) eqn:Open.
  2: { unfold paid; rewrite <- over_times. apply over_le; intros i Hi _.
    pose proof (settled_good M W Hj i Open Hi) as G. destruct may_win; [| rewrite G; lra].
    destruct G as [-> T]. pose proof (top_pays M W Hj i Hi T); lra. }
  destruct (some N (fun i => S i && is_top M P u j i)) eqn:Some.
  2: { rewrite over_zero; [now apply paid_range |]. intros i Hi Si.
    apply some_false with (i := i) in Some; auto. rewrite Si in Some; simpl in Some.
    now rewrite Some. }
  (* Some member i is a top bidder at u, so the members alone buy the good. *)
  apply some_true in Some as (i & Hi & [Si Ti]%andb_true_iff).
  assert (Unlisted : for_each k below N,
    live P j k = true -> listed s k = false -> a k < rho * u k).
  { intros k Hk L U. unfold point; rewrite U.
    pose proof (live_bids W j Hj k Hk L). pose proof (in_box W k Hk). nra. }
  assert (Member : for_each k below N, S k = true -> a k = rho * u k).
  { intros k Hk [L ?]%andb_true_iff. specialize (Ratio k Hk L). unbool; lra. }
  destruct (fastest_growth M P u a rho j i) as [Top Tops]; auto; [lra | now apply W | |].
  { intros k Hk L. destruct (listed s k) eqn:U; auto. left; auto. }
  assert (Ta : is_top M P a j i = true) by (apply Tops; auto).
  rewrite (paid_all M W Hj S i); auto; [| now apply andb_true_iff in Ti |].
  2: { intros k Hk Y%(held_by_top W); auto. apply Tops in Y as [[L _]%andb_true_iff Ek]; auto.
    unfold S, attaining. destruct (listed s k) eqn:U; [apply at_most_true; lra |].
    specialize (Unlisted k Hk L U); lra. }
  destruct (several N (fun i => S i && is_top M P u j i)) eqn:Several.
  - (* Two members tie, and pay the top bid. *)
    apply (several_true _ _ i) in Several as (k & Hk & D & [Sk Tk]%andb_true_iff).
    rewrite (tied_price M P a j i k), Top; auto; [| apply Tops; auto].
    destruct (is_tied M P u j) eqn:Tied; [| destruct D; now apply (several_false _ _ _ _ Tied)].
    assert (X : for_each v below N, 0 <= share s v j) by now apply rules.
    assert (0 <= top M P u j) by apply highest_nonneg.
    apply Rle_trans with (sum_over N S (fun v => share s v j * top M P u j)).
    + apply over_le; intros v Hv _. destruct (is_top M P u j v); [apply Rmin_l |].
      now apply Rmult_le_pos; auto.
    + rewrite over_times. pose proof (over_le_sum N S _ X).
      pose proof (upper_shares _ _ _ rules j Hj). nra.
  - (* Only i is charged, and it pays at least its highest rival bid at low. *)
    unfold sum_over; rewrite (sum_single _ _ i), Si, Ti; auto.
    + eapply Rle_trans; [apply Rmin_r | now apply (top_pays M W Hj)].
    + intros k Hk D. destruct (S k) eqn:Sk, (is_top M P u j k) eqn:Tk; auto.
      destruct D; apply (several_false _ _ _ _ Several); auto; now apply andb_true_iff.
Qed.

(** If an upper step meets its rules, every equilibrium in the box is at most its point. *)
Theorem lemma_11 : for_each i below N, a i <= u i.
Proof.
  intros i Hi. destruct (listed s i) eqn:Li; [| unfold point; rewrite Li; now apply W].
  apply Rnot_lt_le; intros Above.
  destruct (highest_ratio N (listed s) a u i) as (rho & k & Rho & Hk & Lk & Ek & Ratio); auto.
  { intros k Hk L. unfold point; rewrite L. now apply rules. }
  set (S := attaining rho a u).
  assert (Sk : S k = true) by (unfold S, attaining; rewrite Lk; apply at_most_true; lra).
  assert (Charged :
    sum_over N S (fun v => sum (goods M) (upper_charge M P s v)) <= sum_over N S (payment M P a y)).
  { rewrite payments_by_good, over_swap. apply sum_le; intros; now apply upper_charge_is_paid. }
  apply (Rle_not_lt _ _ Charged), (over_lt _ _ _ _ k); auto. intros v Hv [Lv _]%andb_true_iff.
  apply Rle_lt_trans with (funds M v); [apply W; auto; now apply rules |].
  exact (upper_budget _ _ _ rules v Hv Lv).
Qed.

End Upper.

(** * The lower step *)

Section Lower.
Hypothesis rules : lower_rules M P s.
Notation l := (point s (low P)).

(** No charge is negative. *)
Lemma lower_charge_nonneg i j : (i < N)%nat -> (j < goods M)%nat -> 0 <= lower_charge M P s i j.
Proof.
  intros Hi Hj. unfold lower_charge. assert (0 <= share s i j) by now apply rules.
  assert (0 <= top M P l j) by apply highest_nonneg.
  assert (0 <= rival M P (high P) j i) by apply highest_nonneg.
  destruct is_open, is_tied, lists_all_top, is_top, may_win; auto using Rmin_glb; nra.
Qed.

(** A listed buyer has a positive budget, so it does not have the multiplier 0. *)
Lemma listed_bids i : (i < N)%nat -> listed s i = true -> 0 < a i.
Proof.
  intros Hi Li. apply Rnot_le_lt; intros Zero.
  assert (Spent : payment M P a y i = funds M i) by (apply W; auto; try lra; now apply rules).
  pose proof (lower_budget _ _ _ rules i Hi Li).
  assert (0 <= sum (goods M) (lower_charge M P s i)) by auto using sum_nonneg, lower_charge_nonneg.
  unfold payment in Spent; rewrite sum_zero in Spent; [lra |]. intros j Hj.
  destruct (held_nonneg W j Hj i Hi) as [Y | <-]; [| lra].
  apply (held_by_top W), andb_true_iff in Y as [L _]; auto.
  pose proof (live_bids W j Hj i Hi L); lra.
Qed.

(** If rho > 1 is the highest ratio of l to a multiplier, then the buyers that attain it pay for each
    good at most what the step charges them. This rho is the reciprocal of the written proof's. *)
Lemma lower_charge_covers rho j : 1 < rho -> (j < goods M)%nat ->
  (for_each k below N, listed s k = true -> l k <= rho * a k) ->
  paid M P a y (attaining rho l a) j
    <= sum_over N (attaining rho l a) (fun i => lower_charge M P s i j).
Proof.
  intros Rho Hj Ratio. set (S := attaining rho l a).
  assert (Nonneg : for_each i below N, 0 <= lower_charge M P s i j) by auto using lower_charge_nonneg.
  destruct (is_open M P j) eqn:Open.
  2: { unfold paid, lower_charge; rewrite <- over_times, Open. apply over_le; intros i Hi _.
    pose proof (settled_good M W Hj i Open Hi) as G. destruct may_win; [| rewrite G; lra].
    destruct G as [-> T]. pose proof (top_pays M W Hj i Hi T); lra. }
  destruct (some N (fun i => less 0 (y i j) && S i)) eqn:Some.
  2: { rewrite (paid_none M W Hj); [now apply over_nonneg |]. intros i Hi Y%less_true.
    apply some_false with (i := i) in Some; auto. now rewrite Y in Some. }
  (* Some member i has a share. So it is a top bidder at l, and all top bidders at l are members. *)
  apply some_true in Some as (i & Hi & [Y%less_true Si]%andb_true_iff).
  pose proof (held_by_top W j Hj i Hi Y) as Ta.
  assert (Unlisted : for_each k below N,
    live P j k = true -> listed s k = false -> l k < rho * a k).
  { intros k Hk L U. unfold point; rewrite U.
    pose proof (live_bids W j Hj k Hk L). pose proof (in_box W k Hk). nra. }
  assert (Ei : l i = rho * a i).
  { apply andb_true_iff in Si as [L ?]. specialize (Ratio i Hi L). unbool; lra. }
  destruct (fastest_growth M P a l rho j i) as [Top Tops]; auto; [lra | now apply W | |].
  { intros k Hk L. destruct (listed s k) eqn:U; auto. left; auto. }
  assert (Tl : is_top M P l j i = true) by (apply Tops; auto).
  assert (Members : for_each k below N, is_top M P l j k = true -> S k = true).
  { intros k Hk T. apply Tops in T as [[L _]%andb_true_iff Ek]; auto.
    unfold S, attaining. destruct (listed s k) eqn:U; [apply at_most_true; lra |].
    specialize (Unlisted k Hk L U); lra. }
  assert (0 <= top M P a j) by apply highest_nonneg.
  assert (Price : price M P a j <= top M P l j).
  { apply Rle_trans with (top M P a j); [apply second_le_highest | nra]. }
  apply Rle_trans with (price M P a j); [now apply paid_range |].
  destruct (is_tied M P l j) eqn:Tied.
  - assert (All : lists_all_top M P s j = true).
    { apply negb_true_iff, not_true_iff_false.
      intros (k & Hk & [T%Members U]%andb_true_iff)%some_true; auto.
      apply andb_true_iff in T as [L _]. now rewrite L in U. }
    unfold lower_charge. rewrite Open, Tied, All, over_times, over_all.
    + pose proof (lower_shares _ _ _ rules j Hj Open Tied All).
      assert (0 <= top M P l j) by apply highest_nonneg. nra.
    + now apply rules.
    + intros k Hk X. apply Members; auto. now apply (step_tie _ _ _ _ (lower_step _ _ _ rules)).
  - eapply Rle_trans; [| now apply (over_term _ _ _ i)].
    unfold lower_charge. rewrite Open, Tied, Tl. apply Rmin_glb; auto. now apply (top_pays M W Hj).
Qed.

(** If a lower step meets its rules, every equilibrium in the box is at least its point. *)
Theorem lemma_12 : for_each i below N, l i <= a i.
Proof.
  intros i Hi. destruct (listed s i) eqn:Li; [| unfold point; rewrite Li; now apply W].
  apply Rnot_lt_le; intros Below.
  destruct (highest_ratio N (listed s) l a i) as (rho & k & Rho & Hk & Lk & Ek & Ratio);
    auto using listed_bids.
  set (S := attaining rho l a).
  assert (Sk : S k = true) by (unfold S, attaining; rewrite Lk; apply at_most_true; lra).
  assert (Charged :
    sum_over N S (payment M P a y) <= sum_over N S (fun v => sum (goods M) (lower_charge M P s v))).
  { rewrite payments_by_good, over_swap. apply sum_le; intros; now apply lower_charge_covers. }
  apply (Rle_not_lt _ _ Charged), (over_lt _ _ _ _ k); auto.
  intros v Hv [Lv Sv%at_most_true]%andb_true_iff.
  replace (payment M P a y v) with (funds M v); [exact (lower_budget _ _ _ rules v Hv Lv) |].
  symmetry; apply W; auto; try now apply rules.
  pose proof (listed_bids v Hv Lv). pose proof (lower_point _ _ _ rules v Hv Lv).
  unfold point in Sv; rewrite Lv in Sv. nra.
Qed.

End Lower.
End Steps.
