(** Lemma 10 at the root: the root's part holds every equilibrium, with the same revenue. *)

From Sppe Require Export LiveBids.

(** In any equilibrium, a buyer that is not paused has a positive multiplier. Otherwise it would
    pay nothing, against (d). *)
Lemma active_bids M rule alpha x : equilibrium M rule alpha x ->
  for_each i below buyers M, if is_paused M i then alpha i = 0 else 0 < alpha i.
Proof.
  intros E i Hi. unfold is_paused. destruct (budget M i) as [B |] eqn:Bi.
  2: rewrite (unlimited_buyer _ _ _ _ E); auto; lra.
  pose proof (budget_nonneg M i B Bi). destruct (at_most B 0) eqn:Z; unbool.
  { apply E; auto. rewrite Bi; f_equal; lra. }
  destruct (multiplier_range _ _ _ _ E i Hi) as [[| A] _]; auto.
  rewrite (condition_d _ _ _ _ E i Hi B Bi); [lra |]. unfold spend. rewrite sum_zero; auto.
  intros j Hj. destruct (share_nonneg _ _ _ _ E j Hj i Hi) as [X | <-]; [| lra].
  apply (condition_a _ _ _ _ E) in X; auto. unfold bid in X; rewrite <- A, Rmult_0_l in X.
  replace (unit_price M rule alpha j) with 0; [lra |]. destruct rule; simpl; auto.
  pose proof (second_le_highest (buyers M) (bid M alpha j)). pose proof (reserve_nonneg M j).
  assert (0 <= second_highest (buyers M) (bid M alpha j)) by apply highest_nonneg.
  unfold top_bid, Rmax in *. repeat destruct Rle_dec; lra.
Qed.

Section Root.
Context {M alpha x} (E : equilibrium M SecondPrice alpha x).
Notation n := (buyers M).
Notation P := (root M).

(** The seller has the multiplier 1, and holds whatever is not sold. *)
Definition with_seller (i : nat) : R := if is_buyer M i then alpha i else 1.
Definition holdings (i j : nat) : R :=
  if live P j i then (if is_buyer M i then x i j else 1 - sold M x j) else 0.
Notation a := with_seller.

(** Each bidder is a buyer or the seller. *)
Lemma buyer_yes i : (i < n)%nat -> is_buyer M i = true.
Proof. apply Nat.ltb_lt. Qed.
Lemma seller_no : is_buyer M n = false.
Proof. apply Nat.ltb_irrefl. Qed.
Lemma buyer_or_seller i : (i < bidders M)%nat -> (i < n)%nat \/ i = n.
Proof. unfold bidders; lia. Qed.

(** The root's bids and top bids are the model's, times the supply. *)
Lemma buyer_offer j i : (i < n)%nat -> offer P a j i = supply M j * bid M alpha j i.
Proof.
  intros Hi. pose proof (active_bids _ _ _ _ E i Hi) as A. unfold offer, a, bid; simpl.
  rewrite buyer_yes by auto. destruct (is_paused M i); [rewrite A |]; lra.
Qed.
Lemma seller_offer j : offer P a j n = supply M j * reserve M j.
Proof. unfold offer, a; simpl. rewrite seller_no; lra. Qed.
Lemma root_top j : top M P a j = supply M j * top_bid M alpha j.
Proof.
  pose proof (supply_nonneg M j). unfold top, top_bid; simpl highest.
  rewrite seller_offer, <- RmaxRmult by auto. f_equal. apply highest_scale; auto using buyer_offer.
Qed.

(** No value is negative, and a live bid is positive. *)
Lemma root_worth i j : 0 <= worth P i j.
Proof.
  apply Rmult_le_pos; [apply M |]. destruct (is_buyer M i), (is_paused M i); try apply M; lra.
Qed.
Lemma root_live j i : (i < bidders M)%nat -> live P j i = true -> 0 < a i /\ 0 < supply M j.
Proof.
  intros Hi L%less_true. simpl in L. split.
  - unfold a. destruct (is_buyer M i) eqn:B; [| lra]. apply Nat.ltb_lt in B.
    pose proof (active_bids _ _ _ _ E i B). destruct (is_paused M i); lra.
  - destruct (supply_nonneg M j) as [| Z]; auto. rewrite <- Z in L; lra.
Qed.
Lemma not_live j i : live P j i = false -> offer P a j i = 0.
Proof.
  intros L%less_false. pose proof (root_worth i j). unfold offer.
  replace (worth P i j) with 0; lra.
Qed.

(** Each buyer pays in the root's part what it spends in the model. *)
Lemma root_payment i : (i < n)%nat -> payment M P a holdings i = spend M SecondPrice alpha x i.
Proof.
  intros Hi. apply sum_eq; intros j Hj. unfold holdings. rewrite buyer_yes by auto.
  destruct (share_nonneg _ _ _ _ E j Hj i Hi) as [X | <-]; [| destruct live; lra].
  apply (condition_a _ _ _ _ E) in X; auto. pose proof (supply_nonneg M j).
  assert (T : top M P a j = offer P a j i) by now rewrite root_top, buyer_offer, X.
  assert (Price : price M P a j = supply M j * unit_price M SecondPrice alpha j).
  { unfold price, unit_price. rewrite !(second_of_top _ _ i); auto.
    - unfold highest_except at 1; simpl highest. rewrite <- RmaxRmult by auto. f_equal.
      + apply except_scale; auto using buyer_offer.
      + destruct (Nat.eqb_spec n i); [lia | apply seller_offer].
    - rewrite X; apply Rmax_l.
    - unfold bidders; lia.
    - now right. }
  rewrite <- Price. destruct (live P j i) eqn:L; auto. apply not_live in L.
  assert (0 <= price M P a j <= top M P a j)
    by (split; [apply highest_nonneg | apply second_le_highest]).
  replace (price M P a j) with 0; lra.
Qed.

(** The live bidders on a good, with the seller, hold all of it. *)
Lemma root_in_full j i : (j < goods M)%nat -> (i < bidders M)%nat -> live P j i = true ->
  sum (bidders M) (fun k => holdings k j) = 1.
Proof.
  intros Hj Hi L. destruct (root_live j i Hi L) as [A Supply]. apply less_true in L.
  assert (T : 0 < top M P a j).
  { eapply Rlt_le_trans; [| apply (highest_ge _ _ i Hi)]. unfold offer; nra. }
  rewrite root_top in T. simpl sum. replace (sum n _) with (sold M x j).
  - unfold holdings. rewrite seller_no. destruct (live P j n) eqn:S; [lra |].
    apply not_live in S. rewrite seller_offer in S. rewrite Rplus_0_r. apply E; auto. nra.
  - apply sum_eq; intros k Hk. unfold holdings. rewrite buyer_yes by auto.
    destruct (live P j k) eqn:K; auto. apply not_live in K. rewrite buyer_offer in K by auto.
    destruct (share_nonneg _ _ _ _ E j Hj k Hk) as [X |]; auto.
    rewrite (condition_a _ _ _ _ E) in K; auto; lra.
Qed.

(** Only top bidders hold a share. For the seller this follows from (b). *)
Lemma root_held_by_top j i : (j < goods M)%nat -> (i < bidders M)%nat ->
  0 < holdings i j -> is_top M P a j i = true.
Proof.
  intros Hj Hi. unfold holdings, is_top. destruct (live P j i) eqn:L; [| lra].
  destruct (root_live j i Hi L) as [_ Supply]. intros X; apply at_most_true. rewrite root_top.
  destruct (buyer_or_seller i Hi) as [B | ->].
  - rewrite buyer_yes in X by auto. rewrite buyer_offer, (condition_a _ _ _ _ E); auto; lra.
  - rewrite seller_no in X. rewrite seller_offer.
    destruct (Rle_lt_dec (top_bid M alpha j) (reserve M j)); [nra |].
    assert (sold M x j = 1) by (now apply E). lra.
Qed.

(** Every equilibrium is within the root's part, and earns its revenue there. *)
Theorem lemma_10_root :
  within M P a holdings /\ earned M P a holdings = revenue M SecondPrice alpha x.
Proof.
  split; [split |].
  - intros i Hi. unfold a; simpl. destruct (is_buyer M i) eqn:B; simpl; [| lra].
    apply Nat.ltb_lt in B. pose proof (active_bids _ _ _ _ E i B).
    pose proof (multiplier_range _ _ _ _ E i B). pose proof (unlimited_buyer _ _ _ _ E i B) as U.
    destruct (budget M i); [| specialize (U eq_refl)]; destruct (is_paused M i); lra.
  - intros; apply root_worth.
  - intros j _ i Hi L. now apply (root_live j i).
  - intros j Hj i Hi. unfold holdings. destruct live; [| lra]. destruct (is_buyer M i) eqn:B.
    + apply E; auto. now apply Nat.ltb_lt.
    + pose proof (condition_b _ _ _ _ E j Hj); lra.
  - auto using root_held_by_top.
  - eauto using root_in_full.
  - intros i _ O Finite. simpl in O. unfold a at 2. rewrite O. apply Nat.ltb_lt in O.
    rewrite root_payment by auto. unfold funds. destruct (budget M i) as [B |] eqn:Bi; [| easy].
    pose proof (condition_c _ _ _ _ E i O B Bi). pose proof (condition_d _ _ _ _ E i O B Bi). lra.
  - intros i _ O. split; auto. simpl in *. rewrite O. unfold funds, is_paused.
    destruct (budget M i) as [B |]; [| easy]. destruct (at_most B 0) eqn:Z; unbool; simpl; lra.
  - intros j _ i _ _ O. simpl in *. now rewrite O.
  - unfold earned, sum_over; simpl sum. rewrite seller_no, Rplus_0_r.
    apply sum_eq; intros i Hi. rewrite buyer_yes; auto using root_payment.
Qed.

End Root.
