(** Lemma 10: what an equilibrium looks like from inside one part. *)

From Sppe Require Export Rules.

Section LiveBids.
Variable M : market.
Notation N := (bidders M).

(** What bidder i pays for the part's goods, and what a set of bidders pays for good j, at the
    multipliers [a] and the shares [y]. *)
Definition payment (P : part) a (y : nat -> nat -> R) (i : nat) : R :=
  sum (goods M) (fun j => y i j * price M P a j).
Definition paid (P : part) a (y : nat -> nat -> R) (s : set) (j : nat) : R :=
  sum_over N s (fun i => y i j) * price M P a j.

(** The revenue from the part's goods. *)
Definition earned (P : part) a y : R := sum_over N (is_buyer M) (payment P a y).

(** This is the statement of Lemma 10, which every node of a proof keeps true. The multipliers [a]
    and the shares [y] include the seller's, and [y] has only the shares of the part's goods. *)
Record within (P : part) (a : nat -> R) (y : nat -> nat -> R) : Prop := {
  in_box : for_each i below N, 0 <= low P i /\ low P i <= a i <= high P i /\ high P i <= 1;
  worth_nonneg : for_each j below goods M, for_each i below N, 0 <= worth P i j;
  live_bids : for_each j below goods M, for_each i below N, live P j i = true -> 0 < a i;
  held_nonneg : for_each j below goods M, for_each i below N, 0 <= y i j;
  held_by_top : for_each j below goods M, for_each i below N,
    0 < y i j -> is_top M P a j i = true;
  held_in_full : for_each j below goods M, for_each i below N,
    live P j i = true -> sum N (fun k => y k j) = 1;
  own_budget : for_each i below N, own P i = true -> budget M i <> None ->
    payment P a y i <= funds M i /\ (a i < 1 -> payment P a y i = funds M i);
  own_buyer : for_each i below N, own P i = true ->
    is_buyer M i = true /\ (budget M i <> None -> 0 < high P i -> 0 < funds M i);
  others_fixed : for_each j below goods M, for_each i below N,
    live P j i = true -> own P i = false -> low P i = 1
}.

(** A set of bidders pays the same in all, whether we add by bidder or by good. *)
Lemma payments_by_good P a y s : sum_over N s (payment P a y) = sum (goods M) (paid P a y s).
Proof. unfold payment; rewrite over_swap. apply sum_eq; intros; apply over_times. Qed.

(** A top bidder is live, makes the top bid, and pays the highest rival bid. *)
Lemma top_bidder P a j i : (i < N)%nat -> is_top M P a j i = true ->
  live P j i = true /\ offer P a j i = top M P a j /\ price M P a j = rival M P a j i.
Proof.
  intros Hi [L T%at_most_true]%andb_true_iff. repeat split; auto.
  - apply Rle_antisym; auto. now apply highest_ge.
  - now apply second_of_top.
Qed.

(** With two top bidders, the price is the top bid. *)
Lemma tied_price P a j i k : (i < N)%nat -> (k < N)%nat -> k <> i ->
  is_top M P a j i = true -> is_top M P a j k = true -> price M P a j = top M P a j.
Proof.
  intros Hi Hk D (_ & _ & E)%top_bidder (_ & F & _)%top_bidder; auto.
  apply Rle_antisym; [apply second_le_highest |]. rewrite E, <- F. now apply except_ge.
Qed.

(** Steps and pins rest on this fact. Suppose that from [b] to [c] no live multiplier grows by more
    than the factor rho, and that of some top bidder at [b] grows by exactly rho. Then the top bid
    grows by rho, and the top bidders at [c] are the top bidders at [b] that grow by rho. *)
Lemma fastest_growth P b c rho j i :
  0 < rho -> (for_each k below N, 0 <= worth P k j) ->
  (for_each k below N, live P j k = true -> c k <= rho * b k) ->
  (i < N)%nat -> is_top M P b j i = true -> c i = rho * b i ->
  top M P c j = rho * top M P b j /\ for_each k below N,
    is_top M P c j k = true <-> is_top M P b j k = true /\ c k = rho * b k.
Proof.
  intros Pos W Grow Hi (_ & Ti & _)%top_bidder Ei; auto.
  assert (B : for_each k below N, offer P b j k <= top M P b j) by (intros; now apply highest_ge).
  assert (G : for_each k below N, offer P c j k <= rho * offer P b j k).
  { intros k Hk; unfold offer. destruct (W k Hk) as [L | <-]; [| lra].
    specialize (Grow k Hk (proj2 (less_true _ _) L)); nra. }
  assert (T : top M P c j = rho * top M P b j).
  { apply Rle_antisym.
    - apply highest_le; [apply Rmult_le_pos; [lra | apply highest_nonneg] |].
      intros k Hk. specialize (B k Hk); specialize (G k Hk); nra.
    - eapply Rle_trans; [| apply (highest_ge _ _ i Hi)]. rewrite <- Ti; unfold offer; nra. }
  split; auto. intros k Hk. specialize (B k Hk); specialize (G k Hk).
  unfold is_top, live. rewrite !andb_true_iff, !at_most_true, less_true, T. unfold offer in *. split.
  - intros [L H]. assert (top M P b j <= b k * worth P k j) by nra. repeat split; auto.
    apply Rmult_eq_reg_r with (worth P k j); nra.
  - intros [[L H] ->]; split; nra.
Qed.

Section InBox.
Context {P a y} (W : within P a y) {j} (Hj : (j < goods M)%nat).

(** No bid falls when the multipliers rise. *)
Lemma offer_mono b c : (for_each i below N, b i <= c i) ->
  for_each i below N, offer P b j i <= offer P c j i.
Proof. intros H i Hi. apply Rmult_le_compat_r; auto. now apply W. Qed.

(** So each price lies between its values at the corners of the box. *)
Lemma price_between b : (for_each i below N, low P i <= b i <= high P i) ->
  price M P (low P) j <= price M P b j <= price M P (high P) j.
Proof. intros H; split; apply second_mono, offer_mono; apply H. Qed.
Lemma price_in_box : price M P (low P) j <= price M P a j <= price M P (high P) j.
Proof. apply price_between; intros; now apply W. Qed.

(** A top bidder pays an amount between its highest rival bids at the corners. *)
Lemma top_pays i : (i < N)%nat -> is_top M P a j i = true ->
  rival M P (low P) j i <= price M P a j <= rival M P (high P) j i.
Proof.
  intros Hi (_ & _ & ->)%top_bidder; auto.
  split; apply except_mono, offer_mono; intros; now apply W.
Qed.

(** A top bidder anywhere in the box may win the good. *)
Lemma top_may_win b i : (for_each k below N, low P k <= b k <= high P k) ->
  (i < N)%nat -> is_top M P b j i = true -> may_win M P j i = true.
Proof.
  intros H Hi (L & T & _)%top_bidder; auto. unfold may_win; rewrite L. apply at_most_true.
  apply Rle_trans with (offer P b j i); [rewrite T; apply highest_mono |];
    apply offer_mono; auto; apply H.
Qed.

(** So only a bidder that may win a good has a share of it. *)
Lemma holder_may_win i : (i < N)%nat -> 0 < y i j -> may_win M P j i = true.
Proof. intros Hi Y. apply (top_may_win a); auto; [intros |]; now apply W. Qed.

(** A good with a live bid has a bidder with a share of it. *)
Lemma holder_exists i : (i < N)%nat -> live P j i = true -> exists k, (k < N)%nat /\ 0 < y k j.
Proof.
  intros Hi L. destruct (some N (fun k => less 0 (y k j))) eqn:E.
  - apply some_true in E as (k & ? & ?); unbool; eauto.
  - pose proof (held_in_full _ _ _ W j Hj i Hi L) as F. rewrite sum_zero in F; [lra |].
    intros k Hk. apply Rle_antisym; [apply less_false, (some_false _ _ E) | apply W]; auto.
Qed.

(** Any set of bidders holds between none and all of a good. *)
Lemma held_range s : 0 <= sum_over N s (fun i => y i j) <= 1.
Proof.
  assert (Y : for_each i below N, 0 <= y i j) by now apply W.
  split; [now apply over_nonneg |]. destruct (some N (live P j)) eqn:E.
  - apply some_true in E as (i & Hi & L). rewrite <- (held_in_full _ _ _ W j Hj i Hi L).
    now apply over_le_sum.
  - rewrite over_none; auto; [lra |]. intros i Hi [L _]%holder_may_win%andb_true_iff; auto.
    now rewrite (some_false _ _ E) in L.
Qed.
Lemma paid_range s : 0 <= paid P a y s j <= price M P a j.
Proof.
  assert (0 <= price M P a j) by apply highest_nonneg. pose proof (held_range s). unfold paid; nra.
Qed.

(** A set with all the holders of a good pays its price, and one with none of them pays nothing. *)
Lemma paid_all s i : (i < N)%nat -> live P j i = true ->
  (for_each k below N, 0 < y k j -> s k = true) -> paid P a y s j = price M P a j.
Proof.
  intros Hi L H. unfold paid. rewrite over_all, (held_in_full _ _ _ W j Hj i); auto; [lra |].
  now apply W.
Qed.
Lemma paid_none s : (for_each k below N, 0 < y k j -> s k = false) -> paid P a y s j = 0.
Proof. intros H. unfold paid. rewrite over_none; auto; [lra | now apply W]. Qed.

(** The winner of a settled good is its top bidder and gets all of it. The others get none. *)
Lemma settled_good i : is_open M P j = false -> (i < N)%nat ->
  if may_win M P j i then y i j = 1 /\ is_top M P a j i = true else y i j = 0.
Proof.
  intros Settled Hi. destruct (may_win M P j i) eqn:Wi.
  - assert (y i j = 1); [| split; auto; apply W; auto; lra].
    rewrite <- (held_in_full _ _ _ W j Hj i Hi) by now apply andb_true_iff in Wi.
    rewrite (sum_single _ _ i); auto. intros k Hk D.
    destruct (held_nonneg _ _ _ W j Hj k Hk) as [Y |]; auto.
    destruct D; apply (several_false _ _ _ _ Settled); auto using holder_may_win.
  - destruct (held_nonneg _ _ _ W j Hj i Hi) as [Y |]; auto. now rewrite holder_may_win in Wi.
Qed.

End InBox.

(** The statement stays true in a smaller box that still holds the multipliers. *)
Lemma within_smaller P a y l h : within P a y ->
  (for_each i below N, low P i <= l i <= a i /\ a i <= h i <= high P i) ->
  within (with_box P l h) a y.
Proof.
  intros W H. split; try apply W; simpl.
  - intros i Hi. specialize (H i Hi). pose proof (in_box _ _ _ W i Hi). lra.
  - intros i Hi O. destruct (own_buyer _ _ _ W i Hi O) as [? F]. specialize (H i Hi).
    split; auto. intros; apply F; auto; lra.
  - intros j Hj i Hi L O. specialize (H i Hi). pose proof (in_box _ _ _ W i Hi).
    pose proof (others_fixed _ _ _ W j Hj i Hi L O). lra.
Qed.

(** Lowering entries that are below the second highest changes neither it nor the highest. *)
Lemma lowering_idle n f g :
  (for_each i below n, g i <= f i /\ (second_highest n f <= f i -> g i = f i)) ->
  highest n g = highest n f /\ second_highest n g = second_highest n f.
Proof.
  intros H. assert (L : for_each i below n, g i <= f i) by apply H.
  pose proof (highest_mono _ _ _ L). pose proof (second_mono _ _ _ L).
  pose proof (second_le_highest n f). pose proof (highest_nonneg n g).
  assert (0 <= second_highest n g) by apply highest_nonneg.
  destruct (Rle_lt_dec (highest n f) 0) as [| (i & Hi & E)%highest_reached]; [lra |].
  assert (Gi : g i = f i) by (apply H; auto; lra). pose proof (highest_ge n g i Hi).
  split; [lra |]. destruct (Rle_lt_dec (second_highest n f) 0) as [| Pos]; [lra |].
  pose proof (second_of_top n f i Hi ltac:(lra)) as F. rewrite F in Pos.
  apply highest_reached in Pos as (k & Hk & K). fold (highest_except n f i) in K.
  pose proof (second_of_top n g i Hi ltac:(lra)). destruct (Nat.eqb_spec k i) as [| D]; [lra |].
  assert (g k = f k) by (apply H; auto; lra). pose proof (except_ge n g i k Hk D). lra.
Qed.

(** The statement stays true when idle bids are dropped, and the revenue stays the same. *)
Theorem lemma_10_idle_bids P a y w : within P a y -> drops_idle_bids M P w ->
  within (with_bids P w) a y /\ earned (with_bids P w) a y = earned P a y.
Proof.
  intros W Drop. set (Q := with_bids P w).
  assert (Kept : for_each j below goods M, for_each i below N,
    price M P a j <= offer P a j i -> w i j = worth P i j).
  { intros j Hj i Hi H. destruct (Drop j Hj i Hi) as [| [_ Idle]]; auto.
    pose proof (price_in_box W Hj).
    assert (offer P a j i <= offer P (high P) j i); [| lra].
    apply (offer_mono W Hj); auto. intros; now apply W. }
  assert (Same : for_each j below goods M,
    top M Q a j = top M P a j /\ price M Q a j = price M P a j).
  { intros j Hj. apply lowering_idle. intros i Hi; split.
    - pose proof (in_box _ _ _ W i Hi). pose proof (worth_nonneg _ _ _ W j Hj i Hi).
      unfold offer; simpl. destruct (Drop j Hj i Hi) as [-> | [-> _]]; nra.
    - intros H. unfold offer; simpl. now rewrite Kept. }
  assert (Pay : forall i, payment Q a y i = payment P a y i).
  { intros i; apply sum_eq; intros j Hj. f_equal; now apply Same. }
  assert (Live : for_each j below goods M, for_each i below N,
    live Q j i = true -> live P j i = true).
  { intros j Hj i Hi. unfold live; simpl. rewrite !less_true.
    destruct (Drop j Hj i Hi) as [-> | [-> _]]; lra. }
  split; [| now apply over_eq]. split; try (intros j Hj i Hi L%Live; auto); try now apply W.
  - intros j Hj i Hi; simpl. destruct (Drop j Hj i Hi) as [-> | [-> _]]; [now apply W | lra].
  - now apply (live_bids _ _ _ W j).
  - intros j Hj i Hi T%(held_by_top _ _ _ W); auto. destruct (top_bidder _ _ _ _ Hi T) as (_ & E & _).
    unfold is_top, live, offer in *. rewrite (proj1 (Same j Hj)); simpl. rewrite Kept; auto.
    rewrite E; apply second_le_highest.
  - now apply (held_in_full _ _ _ W j Hj i).
  - intros i; rewrite Pay; now apply W.
  - now apply (others_fixed _ _ _ W j).
Qed.

End LiveBids.

Arguments in_box {M P a y}.
Arguments worth_nonneg {M P a y}.
Arguments live_bids {M P a y}.
Arguments held_nonneg {M P a y}.
Arguments held_by_top {M P a y}.
Arguments held_in_full {M P a y}.
Arguments own_budget {M P a y}.
Arguments own_buyer {M P a y}.
Arguments others_fixed {M P a y}.
