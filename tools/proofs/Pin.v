(** Lemma 13: a pin leaves only its own point. *)

From Sppe Require Export LiveBids.

Section Pin.
Context {M P a y} (W : within M P a y) {s : step} {bloc winner setter : nat -> nat}.
Hypothesis rules : pin_rules M P s bloc winner setter.
Notation N := (bidders M).

(** Here [a] and [y] are the equilibrium's multipliers and shares, and [b] and [x] are the pin's. *)
Notation b := (point s (low P)).
Notation x := (pin_share M P s).
Notation is_relevant j := (relevant M P s j = true).

(** * The pin's point and shares *)

(** The pin's point is in the box. *)
Lemma point_in_box : for_each i below N, low P i <= b i <= high P i.
Proof.
  intros i Hi. unfold point. destruct (listed s i) eqn:L; [now apply rules |].
  pose proof (in_box W i Hi); lra.
Qed.

(** This is the rule [pin-top]. *)
Lemma may_win_is_top j i : (j < goods M)%nat -> (i < N)%nat ->
  is_relevant j -> may_win M P j i = true -> is_top M P b j i = true.
Proof. intros Hj; exact (pin_top _ _ _ _ _ _ rules j Hj i). Qed.

(** A listed buyer is paced, so it spends its budget, which is positive. *)
Lemma listed_spends i : (i < N)%nat -> listed s i = true ->
  is_buyer M i = true /\ payment M P a y i = funds M i /\ 0 < funds M i.
Proof.
  intros Hi L. assert (Finite : budget M i <> None) by now apply (pin_step _ _ _ _ _ _ rules).
  pose proof (pin_point _ _ _ _ _ _ rules i Hi L). pose proof (in_box W i Hi).
  rewrite (pin_buyers _ _ _ _ _ _ rules) in L by auto. unbool.
  repeat split; apply W; auto; lra.
Qed.

(** The shares z of good j are not negative, go to bidders that may win it, and sum to 1. *)
Definition shares_out (z : nat -> nat -> R) (j : nat) : Prop :=
  (for_each i below N, 0 <= z i j) /\
  (for_each i below N, 0 < z i j -> may_win M P j i = true) /\
  sum N (fun i => z i j) = 1.

(** That is true of the pin's shares of a relevant good. *)
Lemma pin_shares_out j : (j < goods M)%nat -> is_relevant j -> shares_out x j.
Proof.
  intros Hj Rel. unfold shares_out, pin_share. destruct (is_open M P j) eqn:Open; repeat split.
  - now apply (pin_step _ _ _ _ _ _ rules).
  - intros i Hi X. apply (top_may_win M W Hj b); auto using point_in_box.
    now apply (step_tie _ _ _ _ (pin_step _ _ _ _ _ _ rules)).
  - exact (pin_shares _ _ _ _ _ _ rules j Hj Rel Open).
  - intros i _; destruct may_win; lra.
  - intros i _; destruct may_win; auto; lra.
  - apply some_true in Rel as (i & Hi & [_ Wi]%andb_true_iff).
    rewrite (sum_single _ _ i), Wi; auto. intros k Hk D. destruct (may_win M P j k) eqn:Wk; auto.
    destruct D; now apply (several_false _ _ _ _ Open).
Qed.

(** It is also true of the equilibrium's. *)
Lemma held_shares_out j : (j < goods M)%nat -> is_relevant j -> shares_out y j.
Proof.
  intros Hj (i & Hi & [_ [L _]%andb_true_iff]%andb_true_iff)%some_true. repeat split.
  - now apply W.
  - now apply (holder_may_win M W).
  - now apply (held_in_full W j Hj i).
Qed.

(** A listed buyer pays a positive budget at the pin's point, so its multiplier there is positive. *)
Lemma point_positive i : (i < N)%nat -> listed s i = true -> 0 < b i.
Proof.
  intros Hi L. apply Rnot_le_lt; intros Zero. destruct (listed_spends i Hi L) as (_ & _ & F).
  rewrite <- (pin_budget _ _ _ _ _ _ rules i Hi L), over_zero in F; [lra |]. intros j Hj Rel.
  destruct (pin_shares_out j Hj Rel) as (Nonneg & Wins & _).
  destruct (Nonneg i Hi) as [X | <-]; [| lra].
  destruct (top_bidder M P b j i Hi) as (_ & T & _); [auto using may_win_is_top |].
  assert (0 <= price M P b j <= top M P b j)
    by (split; [apply highest_nonneg | apply second_le_highest]).
  pose proof (worth_nonneg W j Hj i Hi). unfold offer in T. replace (price M P b j) with 0; nra.
Qed.

(** [rho i] is the ratio of bidder i's multiplier in the equilibrium to the pin's. *)
Definition rho (i : nat) : R := if listed s i then a i / b i else 1.

(** Every bid in the equilibrium is rho times the bid at the pin's point. *)
Lemma offer_scales j i : (j < goods M)%nat -> (i < N)%nat -> offer P a j i = rho i * offer P b j i.
Proof.
  intros Hj Hi. unfold offer, rho. destruct (listed s i) eqn:L.
  { pose proof (point_positive i Hi L); field; lra. }
  destruct (worth_nonneg W j Hj i Hi) as [Live%less_true | <-]; [| lra].
  unfold point; rewrite L. replace (a i) with (low P i); [lra |]. pose proof (in_box W i Hi).
  rewrite (pin_buyers _ _ _ _ _ _ rules) in L by auto. destruct (own P i) eqn:Own.
  - apply less_false in L; lra.
  - pose proof (others_fixed W j Hj i Hi Live Own); lra.
Qed.

(** So a relevant good goes to those with the highest rho among the bidders that may win it. *)
Lemma holder_has_highest_rho j i k : (j < goods M)%nat -> (i < N)%nat -> (k < N)%nat ->
  is_relevant j -> 0 < y i j -> may_win M P j k = true -> rho k <= rho i.
Proof.
  intros Hj Hi Hk Rel Y Wk.
  assert (Bid : for_each u below N, may_win M P j u = true -> offer P b j u = top M P b j).
  { intros u Hu Wu. apply top_bidder; auto using may_win_is_top. }
  assert (0 < top M P b j).
  { apply some_true in Rel as (u & Hu & [Lu Wu]%andb_true_iff). rewrite <- (Bid u); auto.
    apply andb_true_iff in Wu as [?%less_true _].
    apply Rmult_lt_0_compat; auto using point_positive. }
  assert (Order : offer P a j k <= offer P a j i).
  { destruct (top_bidder M P a j i Hi) as (_ & -> & _); [now apply W | now apply highest_ge]. }
  rewrite !offer_scales, !Bid in Order; auto using (holder_may_win M W Hj). nra.
Qed.

(** The fraction of good j that a set of bidders holds under the shares z. *)
Definition held (z : nat -> nat -> R) (S : set) (j : nat) : R := sum_over N S (fun i => z i j).

(** Listed buyers spend the same in the equilibrium as at the pin's point. *)
Lemma same_spend S : (for_each i below N, S i = true -> listed s i = true) ->
  sum_over (goods M) (relevant M P s)
    (fun j => held y S j * price M P a j - held x S j * price M P b j) = 0.
Proof.
  intros Listed.
  transitivity (sum_over N S (payment M P a y) -
    sum_over N S (fun i => sum_over (goods M) (relevant M P s) (fun j => x i j * price M P b j))).
  - rewrite payments_by_good. unfold sum_over at 3. rewrite over_swap, <- sum_minus.
    apply sum_eq; intros j Hj. destruct (relevant M P s j) eqn:Rel; [now rewrite over_times |].
    rewrite over_zero, (paid_none M W Hj); auto; [lra |]. intros k Hk Y%(holder_may_win M W Hj); auto.
    destruct (S k) eqn:Sk; auto. apply some_false with (i := k) in Rel; auto.
    now rewrite Y, Listed in Rel.
  - apply Rminus_diag_eq, over_eq; intros i Hi L%Listed; auto.
    rewrite (pin_budget _ _ _ _ _ _ rules); auto. now apply listed_spends.
Qed.

(** * The ratio is constant on each bloc *)

(** If a set of listed buyers only gains shares (sign 1) or only loses them (sign -1), then no
    such change costs more than the price spread. *)
Lemma small_shift S sign j : sign = 1 \/ sign = -1 ->
  (for_each i below N, S i = true -> listed s i = true) ->
  (for_each g below goods M, is_relevant g -> 0 <= sign * (held y S g - held x S g)) ->
  (j < goods M)%nat -> is_relevant j ->
  sign * (held y S j - held x S j) * price M P b j <= price_spread M P s.
Proof.
  intros Sign Listed Shift Hj Rel.
  apply Rle_trans with (sum_over (goods M) (relevant M P s)
    (fun g => sign * (held y S g - held x S g) * price M P b g)).
  { eapply Rle_trans; [| apply (sum_term _ _ j Hj)]; cbv beta; [rewrite Rel; lra |].
    intros g Hg. destruct (relevant M P s g) eqn:G; [| lra].
    apply Rmult_le_pos; [auto | apply highest_nonneg]. }
  replace (price_spread M P s) with (price_spread M P s + 0 * sign) by lra.
  rewrite <- (same_spend S Listed). unfold price_spread, sum_over. rewrite <- sum_times, <- sum_plus.
  apply sum_le; intros g Hg. destruct (relevant M P s g); [| lra].
  pose proof (price_in_box M W Hg). pose proof (price_between M W Hg b point_in_box).
  assert (0 <= held y S g <= 1) by now apply (held_range M W).
  destruct Sign as [-> | ->]; nra.
Qed.

(** The bidders whose ratio is at least r. *)
Definition above (r : R) : set := fun i => at_most r (rho i).

(** They hold all of a relevant good that one of them may win. *)
Lemma above_takes_all r j i : (j < goods M)%nat -> (i < N)%nat -> is_relevant j ->
  may_win M P j i = true -> above r i = true -> held y (above r) j = 1.
Proof.
  intros Hj Hi Rel Wi A%at_most_true. destruct (held_shares_out j Hj Rel) as (Nonneg & _ & <-).
  apply over_all; auto. intros k Hk Y. apply at_most_true.
  pose proof (holder_has_highest_rho j k i Hj Hk Hi Rel Y Wi); lra.
Qed.

(** So they hold at least as much of each relevant good as at the pin's point. *)
Lemma above_gains r j : (j < goods M)%nat -> is_relevant j ->
  held x (above r) j <= held y (above r) j.
Proof.
  intros Hj Rel. destruct (pin_shares_out j Hj Rel) as (Nonneg & Wins & Total).
  destruct (some N (fun i => may_win M P j i && above r i)) eqn:Some.
  - apply some_true in Some as (i & Hi & [Wi A]%andb_true_iff).
    rewrite (above_takes_all r j i), <- Total; auto. now apply over_le_sum.
  - unfold held at 1. rewrite over_none; auto; [now apply (held_range M W) |].
    intros i Hi X%Wins; auto. apply some_false with (i := i) in Some; auto. now rewrite X in Some.
Qed.

(** A strong share is the pin's share of a good that its holder may win. *)
Lemma strong_share i j : (j < goods M)%nat -> (i < N)%nat -> is_relevant j -> strong M P s i j ->
  may_win M P j i = true /\ price_spread M P s < x i j * price M P b j.
Proof.
  intros Hj Hi Rel Strong. unfold strong in Strong.
  assert (0 <= price_spread M P s).
  { apply over_nonneg; intros g Hg. pose proof (price_in_box M W Hg); lra. }
  assert (0 <= price M P b j) by apply highest_nonneg. assert (X : 0 < share s i j) by nra.
  destruct (step_tie _ _ _ _ (pin_step _ _ _ _ _ _ rules) j Hj i Hi X) as (Open & _ & T).
  unfold pin_share; rewrite Open. split; auto. apply (top_may_win M W Hj b); auto using point_in_box.
Qed.

(** Two bidders with strong shares of one good have the same ratio. If k had the lower one, it would
    lose its share, and either those above it would overspend or those below i would underspend. *)
Lemma strong_same_rho i k j : (i < N)%nat -> (k < N)%nat -> (j < goods M)%nat -> is_relevant j ->
  strong M P s i j -> strong M P s k j -> rho i <= rho k.
Proof.
  intros Hi Hk Hj Rel [Wi _]%strong_share [_ Big]%strong_share; auto. apply Rnot_lt_le; intros Less.
  set (Up := above (rho i)). set (Down := fun u => negb (Up u)).
  assert (Mirror : for_each g below goods M, is_relevant g ->
    held x Up g + held x Down g = 1 /\ held y Up g + held y Down g = 1).
  { intros g Hg G. unfold held, Down. rewrite !over_complement.
    split; [now apply pin_shares_out | now apply held_shares_out]. }
  assert (All : held y Up j = 1) by (apply (above_takes_all _ j i); auto; apply at_most_true; lra).
  assert (Lost : x k j <= held x Down j).
  { apply (over_term N Down (fun u => x u j)); auto; [| now apply pin_shares_out].
    now apply negb_true_iff, at_most_false. }
  assert (0 <= price M P b j) by apply highest_nonneg. destruct (Mirror j Hj Rel).
  apply (Rlt_not_le _ _ Big). destruct (Rlt_le_dec 1 (rho i)).
  - eapply Rle_trans; [| apply (small_shift Up 1 j)]; auto; [nra | |].
    + intros u Hu A%at_most_true. unfold rho at 2 in A. destruct (listed s u); auto; lra.
    + intros g Hg G. pose proof (above_gains (rho i) g Hg G). unfold Up; lra.
  - eapply Rle_trans; [| apply (small_shift Down (-1) j)]; auto; [nra | |].
    + intros u Hu A%negb_true_iff%at_most_false. unfold rho at 1 in A.
      destruct (listed s u); auto; lra.
    + intros g Hg G. pose proof (above_gains (rho i) g Hg G). destruct (Mirror g Hg G).
      unfold Up in *; lra.
Qed.

(** So every bidder has the ratio of the member that names its bloc. *)
Lemma rho_of_bloc i : (i < N)%nat -> rho i = rho (bloc i).
Proof.
  intros Hi. assert (T : together M P s i (bloc i)) by now apply rules. clear Hi.
  induction T as [| u v U V | u v j |]; try congruence.
  - unfold rho; now rewrite U, V.
  - apply Rle_antisym; now apply strong_same_rho with j.
Qed.

(** * The ratio is 1 *)

(** No ratio is negative, and the seller's is 1. *)
Lemma rho_nonneg i : (i < N)%nat -> 0 <= rho i.
Proof.
  intros Hi. unfold rho. destruct (listed s i) eqn:L; [| lra]. pose proof (in_box W i Hi).
  apply Rmult_le_pos; [lra |]. left; now apply Rinv_0_lt_compat, point_positive.
Qed.
Lemma rho_seller : rho (seller M) = 1.
Proof.
  unfold rho. destruct (listed s (seller M)) eqn:L; auto.
  apply listed_spends in L as [B%Nat.ltb_lt _]; unfold seller, bidders in *; lia.
Qed.

(** The price of a good that a bloc other than the root wins scales with the ratio of its setter. *)
Lemma price_scales j : (j < goods M)%nat -> is_relevant j -> bloc (winner j) <> seller M ->
  price M P a j = rho (bloc (setter j)) * price M P b j.
Proof.
  intros Hj Rel NotRoot.
  assert (Tb : for_each k below N, may_win M P j k = true -> is_top M P b j k = true)
    by auto using may_win_is_top.
  destruct (proj1 (some_true _ _) Rel) as (u & Hu & [_ [Live _]%andb_true_iff]%andb_true_iff).
  destruct (holder_exists M W Hj u Hu Live) as (i & Hi & Y).
  pose proof (holder_may_win M W Hj i Hi Y) as Wi. pose proof (held_by_top W j Hj i Hi Y) as Ti.
  destruct (top_bidder M P a j i Hi Ti) as (_ & Ea & Pa).
  destruct (top_bidder M P b j i Hi (Tb i Hi Wi)) as (_ & _ & Pb).
  destruct (is_open M P j) eqn:Open.
  - (* The bidders that tie at the pin's point are in one bloc, so they still tie. *)
    assert (Bid : for_each k below N, may_win M P j k = true ->
      offer P a j k = rho (bloc (setter j)) * top M P b j).
    { intros k Hk T%Tb; auto. rewrite offer_scales, (rho_of_bloc k) by auto.
      rewrite (setter_tied _ _ _ _ _ _ rules), (pin_bloc _ _ _ _ _ _ rules j Hj k); auto.
      f_equal; now apply top_bidder. }
    destruct (several_true _ _ i Open) as (k & Hk & D & Wk).
    rewrite !(tied_price M P _ j i k), <- Ea; auto.
    apply andb_true_iff; split; [now apply andb_true_iff in Wk |].
    apply at_most_true. rewrite <- Ea, !Bid; auto; lra.
  - (* All the rivals of the winner are in the setter's bloc. *)
    rewrite Pa, Pb. apply except_scale.
    { apply rho_nonneg, rules. exact (setter_bidder _ _ _ _ _ _ rules j Hj). }
    intros k Hk D. destruct (worth_nonneg W j Hj k Hk) as [L%less_true | Z].
    + rewrite offer_scales, (rho_of_bloc k), (pin_rivals _ _ _ _ _ _ rules j Hj k); auto.
      destruct (may_win M P j k) eqn:Wk; auto. destruct D; now apply (several_false _ _ _ _ Open).
    + unfold offer; rewrite <- Z; lra.
Qed.

(** A bloc holds all of each relevant good that it wins, and none of the others. *)
Lemma bloc_holds z K j : (j < goods M)%nat -> is_relevant j -> shares_out z j ->
  held z (fun i => (bloc i =? K)%nat) j = if (bloc (winner j) =? K)%nat then 1 else 0.
Proof.
  intros Hj Rel (Nonneg & Wins & Total).
  assert (B : for_each i below N, 0 < z i j -> bloc i = bloc (winner j)).
  { intros i Hi Z. apply (pin_bloc _ _ _ _ _ _ rules); auto using may_win_is_top. }
  destruct (bloc (winner j) =? K)%nat eqn:E; [rewrite <- Total; apply over_all | apply over_none];
    auto; intros i Hi Z; now rewrite B.
Qed.

(** The budgets of each bloc but the root say that its row of the matrix maps rho - 1 to 0. *)
Lemma bloc_equation K : (K < buyers M)%nat ->
  sum_over (buyers M) (names_bloc bloc)
    (fun K' => entry M P s bloc winner setter K K' * (rho K' - 1)) = 0.
Proof.
  intros HK. rewrite <- (same_spend (fun i => (bloc i =? K)%nat)).
  2: { intros i Hi B%Nat.eqb_eq. destruct (listed s i) eqn:L; auto.
    rewrite (bloc_root _ _ _ _ _ _ rules) in B; auto. unfold seller in B; lia. }
  erewrite over_eq by (intros; symmetry; apply sum_times). rewrite over_swap.
  apply sum_eq; intros j Hj. unfold wins.
  destruct (relevant M P s j) eqn:Rel; [| apply over_zero; intros; simpl; lra].
  rewrite !bloc_holds; auto using pin_shares_out, held_shares_out.
  destruct (Nat.eqb_spec (bloc (winner j)) K) as [Won |]; simpl;
    [| rewrite over_zero; intros; lra].
  rewrite price_scales by (auto; unfold seller; lia).
  destruct (bloc_member _ _ _ _ _ _ rules _ (setter_bidder _ _ _ _ _ _ rules j Hj))
    as (HB & Names & _).
  destruct (Nat.eq_dec (bloc (setter j)) (seller M)) as [-> | NotRoot].
  - rewrite rho_seller, over_zero; [lra |]. intros k Hk _.
    destruct (Nat.eqb_spec (seller M) k); [unfold seller in *; lia | lra].
  - unfold sum_over, names_bloc. rewrite (sum_single _ _ (bloc (setter j))).
    + rewrite Names, Nat.eqb_refl; lra.
    + unfold seller, bidders in *; lia.
    + intros k _ D. destruct (Nat.eqb_spec (bloc (setter j)) k); [congruence |].
      destruct (bloc k =? k)%nat; lra.
Qed.

(** If a pin meets its rules, every equilibrium in the box has the listed multipliers. *)
Theorem lemma_13 : for_each i below N, listed s i = true -> a i = multiplier s i.
Proof.
  intros i Hi L. assert (One : rho i = 1).
  { rewrite rho_of_bloc by auto. destruct (bloc_member _ _ _ _ _ _ rules i Hi) as (HB & Names & _).
    destruct (Nat.eq_dec (bloc i) (seller M)) as [-> | NotRoot]; [apply rho_seller |].
    apply Rminus_diag_uniq, (pin_regular _ _ _ _ _ _ rules (fun K => rho K - 1)).
    - auto using bloc_equation.
    - unfold seller, bidders in *; lia.
    - now apply Nat.eqb_eq. }
  pose proof (point_positive i Hi L) as Pos. unfold rho, point in *; rewrite L in *.
  rewrite <- (Rmult_1_l (multiplier s i)), <- One. field; lra.
Qed.

End Pin.
