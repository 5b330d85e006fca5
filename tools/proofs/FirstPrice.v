(** Lemma 19: all first-price equilibria have the same multipliers. *)

From Sppe Require Export Root.

(** The top bid is at least each bid, and is not negative. *)
Lemma bid_le_top M alpha j i : (i < buyers M)%nat -> bid M alpha j i <= top_bid M alpha j.
Proof. intros; eapply Rle_trans; [apply highest_ge; eauto | apply Rmax_l]. Qed.
Lemma top_bid_nonneg M alpha j : 0 <= top_bid M alpha j.
Proof. eapply Rle_trans; [apply reserve_nonneg | apply Rmax_r]. Qed.

Section TwoEquilibria.
Context {M : market} {alpha beta : nat -> R} {x z : nat -> nat -> R}.
Hypotheses (E : equilibrium M FirstPrice alpha x) (F : equilibrium M FirstPrice beta z).
Notation n := (buyers M).

(** The buyers that are not paused, and whose multiplier grows by at least the factor rho from
    alpha to beta. *)
Definition risen (rho : R) : set := fun i =>
  negb (is_paused M i) && at_most (rho * alpha i) (beta i).

(** If rho > 1, they pay at least rho times as much for each good at beta as at alpha. *)
Lemma risen_pay_more rho j : 1 < rho -> (j < goods M)%nat ->
  sum_over n (risen rho) (fun i => x i j * (supply M j * top_bid M alpha j)) * rho
    <= sum_over n (risen rho) (fun i => z i j * (supply M j * top_bid M beta j)).
Proof.
  intros Rho Hj. rewrite !over_times.
  assert (X : for_each i below n, 0 <= x i j) by now apply E.
  assert (Z : for_each i below n, 0 <= z i j) by now apply F.
  assert (0 <= sum_over n (risen rho) (fun i => z i j) * (supply M j * top_bid M beta j)).
  { repeat apply Rmult_le_pos; auto using over_nonneg, supply_nonneg, top_bid_nonneg. }
  destruct (supply_nonneg M j) as [Supply | <-]; [| lra].
  destruct (top_bid_nonneg M alpha j) as [Top | <-]; [| lra].
  destruct (some n (fun i => less 0 (x i j) && risen rho i)) eqn:Some.
  2: { rewrite (over_none _ _ _ X); [lra |]. intros i Hi L%less_true.
    apply some_false with (i := i) in Some; auto. now rewrite L in Some. }
  (* One of them has a share at alpha, so the top bid grows by at least rho. *)
  apply some_true in Some
    as (i & Hi & [Xi%less_true [_ Ri%at_most_true]%andb_true_iff]%andb_true_iff).
  assert (Grown : rho * top_bid M alpha j <= top_bid M beta j).
  { rewrite <- (condition_a _ _ _ _ E j Hj i Hi Xi). pose proof (bid_le_top M beta j i Hi).
    pose proof (value_nonneg M i j). unfold bid in *; nra. }
  (* It is then above the reserve, and no other buyer makes it. *)
  assert (reserve M j <= top_bid M alpha j) by apply Rmax_r.
  assert (Sold : sold M z j = 1) by (apply F; auto; nra).
  rewrite (over_all _ _ _ Z).
  - fold (sold M z j); rewrite Sold. pose proof (over_le_sum n (risen rho) _ X).
    destruct (condition_b _ _ _ _ E j Hj) as [Most _]. unfold sold in Most.
    assert (0 < supply M j * top_bid M alpha j * rho) by (repeat apply Rmult_lt_0_compat; lra).
    apply Rle_trans with (supply M j * top_bid M alpha j * rho); nra.
  - intros k Hk Zk. apply (condition_a _ _ _ _ F) in Zk; auto.
    pose proof (bid_le_top M alpha j k Hk). pose proof (active_bids _ _ _ _ F k Hk) as A.
    assert (0 < beta k * value M k j) by (unfold bid in Zk; nra). unfold risen, bid in *.
    destruct (is_paused M k); [rewrite A in *; lra |]. apply at_most_true.
    apply Rmult_le_reg_r with (value M k j); nra.
Qed.

(** No multiplier is higher in one equilibrium than in another. *)
Lemma none_higher : for_each i below n, beta i <= alpha i.
Proof.
  intros i Hi. apply Rnot_lt_le; intros Higher.
  assert (Active : for_each k below n, negb (is_paused M k) = true -> 0 < alpha k).
  { intros k Hk A%negb_true_iff. pose proof (active_bids _ _ _ _ E k Hk) as B. now rewrite A in B. }
  destruct (highest_ratio n _ beta alpha i Active) as (rho & k & Rho & Hk & Ak & Ek & _); auto.
  { pose proof (active_bids _ _ _ _ F i Hi). pose proof (multiplier_range _ _ _ _ E i Hi).
    destruct (is_paused M i); auto; lra. }
  assert (More : sum_over n (risen rho) (spend M FirstPrice alpha x) * rho
    <= sum_over n (risen rho) (spend M FirstPrice beta z)).
  { unfold spend. rewrite !over_swap, <- sum_times. apply sum_le; intros; now apply risen_pay_more. }
  rewrite <- over_times in More. apply (Rle_not_lt _ _ More), (over_lt _ _ _ _ k); auto.
  { unfold risen; rewrite Ak. apply at_most_true; lra. }
  (* Each of those buyers is paced at alpha, so it already spends its budget there. *)
  intros u Hu [Au Ru%at_most_true]%andb_true_iff.
  assert (alpha u < 1).
  { pose proof (Active u Hu Au). pose proof (multiplier_range _ _ _ _ F u Hu). nra. }
  unfold is_paused in Au. destruct (budget M u) as [B |] eqn:Bu.
  - pose proof (condition_c _ _ _ _ F u Hu B Bu). pose proof (condition_d _ _ _ _ E u Hu B Bu).
    assert (B <= spend M FirstPrice alpha x u) by lra. unbool; nra.
  - pose proof (unlimited_buyer _ _ _ _ E u Hu Bu); lra.
Qed.

End TwoEquilibria.

(** Any two first-price equilibria have the same multipliers. *)
Theorem lemma_19 M alpha x beta z :
  equilibrium M FirstPrice alpha x -> equilibrium M FirstPrice beta z ->
  for_each i below buyers M, alpha i = beta i.
Proof.
  intros E F i Hi. apply Rle_antisym; [apply (none_higher F E) | apply (none_higher E F)]; auto.
Qed.
