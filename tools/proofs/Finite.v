(** Facts about finite sets, sums and maxima. Nothing here is about auctions.

    A set of numbers is a function to [bool], so that no proof needs the excluded middle. *)

From Coq Require Export Bool Lia Lra.
From Sppe Require Export Model.

Definition set := nat -> bool.

(** Comparisons of real numbers, with a boolean result. *)
Definition less (x y : R) : bool := if Rlt_dec x y then true else false.
Definition at_most (x y : R) : bool := negb (less y x).

(** Whether a set has a member below n, and whether it has two. *)
Fixpoint some (n : nat) (s : set) : bool :=
  match n with O => false | S k => some k s || s k end.
Definition several (n : nat) (s : set) : bool :=
  some n (fun i => s i && some n (fun k => negb (k =? i)%nat && s k)).

(** The sum of f over the members of a set that are below n. *)
Definition sum_over (n : nat) (s : set) (f : nat -> R) : R :=
  sum n (fun i => if s i then f i else 0).

(** The boolean comparisons agree with the order of the reals. *)
Lemma less_true x y : less x y = true <-> x < y.
Proof. unfold less; destruct Rlt_dec; split; easy. Qed.
Lemma less_false x y : less x y = false <-> y <= x.
Proof. unfold less; destruct Rlt_dec; split; try easy; lra. Qed.
Lemma at_most_true x y : at_most x y = true <-> x <= y.
Proof. unfold at_most; rewrite negb_true_iff; apply less_false. Qed.
Lemma at_most_false x y : at_most x y = false <-> y < x.
Proof. unfold at_most; rewrite negb_false_iff; apply less_true. Qed.

(** [some] is true exactly if there is a member. *)
Lemma some_true n s : some n s = true <-> exists i, (i < n)%nat /\ s i = true.
Proof.
  induction n; simpl; [split; [easy | intros (i & ? & _); lia] |].
  rewrite orb_true_iff, IHn; split.
  - intros [(i & ? & ?) | ?]; [exists i | exists n]; auto.
  - intros (i & ? & ?). destruct (Nat.eq_dec i n) as [-> |]; auto. left; exists i; split; auto; lia.
Qed.
Lemma some_intro n s i : (i < n)%nat -> s i = true -> some n s = true.
Proof. intros; apply some_true; eauto. Qed.
Lemma some_false n s : some n s = false -> for_each i below n, s i = false.
Proof. intros H i Hi. destruct (s i) eqn:E; auto. now rewrite (some_intro n s i) in H. Qed.

(** This tactic restates boolean hypotheses as ordinary ones. *)
Ltac unbool := repeat match goal with
  | H : _ && _ = true |- _ => apply andb_true_iff in H; destruct H
  | H : negb _ = true |- _ => apply negb_true_iff in H
  | H : negb _ = false |- _ => apply negb_false_iff in H
  | H : less _ _ = true |- _ => apply less_true in H
  | H : less _ _ = false |- _ => apply less_false in H
  | H : at_most _ _ = true |- _ => apply at_most_true in H
  | H : at_most _ _ = false |- _ => apply at_most_false in H
  | H : (_ =? _)%nat = true |- _ => apply Nat.eqb_eq in H
  | H : (_ =? _)%nat = false |- _ => apply Nat.eqb_neq in H
  | H : (_ <? _)%nat = true |- _ => apply Nat.ltb_lt in H
  | H : (_ <? _)%nat = false |- _ => apply Nat.ltb_ge in H
  end.

(** A set with several members has one that differs from any given number. *)
Lemma several_true n s i : several n s = true -> exists k, (k < n)%nat /\ k <> i /\ s k = true.
Proof.
  intros (u & ? & H1)%some_true. apply andb_true_iff in H1 as [? (v & ? & ?)%some_true]. unbool.
  destruct (Nat.eq_dec u i); [exists v | exists u]; repeat split; auto; lia.
Qed.

(** Otherwise any two members are equal. *)
Lemma several_false n s i k : several n s = false ->
  (i < n)%nat -> (k < n)%nat -> s i = true -> s k = true -> k = i.
Proof.
  intros H Hi Hk Si Sk. apply some_false with (i := i) in H; auto. rewrite Si in H.
  apply some_false with (i := k) in H; auto. rewrite Sk, andb_true_r in H. now unbool.
Qed.

(** Sums are monotone and linear, and two sums can be exchanged. *)
Lemma sum_le n f g : (for_each i below n, f i <= g i) -> sum n f <= sum n g.
Proof. induction n; simpl; intros; [lra | apply Rplus_le_compat; auto]. Qed.
Lemma sum_eq n f g : (for_each i below n, f i = g i) -> sum n f = sum n g.
Proof. induction n; simpl; intros; [lra | f_equal; auto]. Qed.
Lemma sum_zero n f : (for_each i below n, f i = 0) -> sum n f = 0.
Proof. induction n; simpl; intros H; [| rewrite IHn, H by auto]; lra. Qed.
Lemma sum_nonneg n f : (for_each i below n, 0 <= f i) -> 0 <= sum n f.
Proof. intros. rewrite <- (sum_zero n (fun _ => 0)) at 1 by auto. now apply sum_le. Qed.
Lemma sum_plus n f g : sum n (fun i => f i + g i) = sum n f + sum n g.
Proof. induction n; simpl; lra. Qed.
Lemma sum_minus n f g : sum n (fun i => f i - g i) = sum n f - sum n g.
Proof. induction n; simpl; lra. Qed.
Lemma sum_times n f c : sum n (fun i => f i * c) = sum n f * c.
Proof. induction n; simpl; [| rewrite IHn]; lra. Qed.
Lemma sum_swap n m (f : nat -> nat -> R) :
  sum n (fun i => sum m (f i)) = sum m (fun j => sum n (fun i => f i j)).
Proof. induction n; simpl; [now rewrite sum_zero | now rewrite sum_plus, IHn]. Qed.

(** If all terms but one are 0, the sum is that term. *)
Lemma sum_single n f k : (k < n)%nat -> (for_each i below n, i <> k -> f i = 0) -> sum n f = f k.
Proof.
  induction n; simpl; intros Hk H; [lia |]. destruct (Nat.eq_dec k n) as [-> |].
  - rewrite sum_zero; [lra | intros; apply H; lia].
  - rewrite IHn, (H n); auto; [lra | lia].
Qed.

(** If no term is negative, the sum is at least each term. *)
Lemma sum_term n f k : (k < n)%nat -> (for_each i below n, 0 <= f i) -> f k <= sum n f.
Proof.
  intros Hk H. apply Rle_trans with (sum n (fun i => if (i =? k)%nat then f i else 0)).
  - rewrite (sum_single _ _ k), Nat.eqb_refl; auto; [lra |]. now intros i _ ->%Nat.eqb_neq.
  - apply sum_le; intros i Hi. destruct (i =? k)%nat; auto; lra.
Qed.

(** The same facts hold for a sum over a set. *)
Lemma over_le n s f g :
  (for_each i below n, s i = true -> f i <= g i) -> sum_over n s f <= sum_over n s g.
Proof. intros; apply sum_le; intros i ?. destruct (s i) eqn:?; auto; lra. Qed.
Lemma over_eq n s f g :
  (for_each i below n, s i = true -> f i = g i) -> sum_over n s f = sum_over n s g.
Proof. intros; apply sum_eq; intros i ?. destruct (s i) eqn:?; auto. Qed.
Lemma over_zero n s f : (for_each i below n, s i = true -> f i = 0) -> sum_over n s f = 0.
Proof. intros; apply sum_zero; intros i ?. destruct (s i) eqn:?; auto. Qed.
Lemma over_nonneg n s f : (for_each i below n, 0 <= f i) -> 0 <= sum_over n s f.
Proof. intros; apply sum_nonneg; intros i ?. destruct (s i); auto; lra. Qed.
Lemma over_times n s f c : sum_over n s (fun i => f i * c) = sum_over n s f * c.
Proof. unfold sum_over; rewrite <- sum_times. apply sum_eq; intros i _; destruct (s i); lra. Qed.
Lemma over_swap n m s (f : nat -> nat -> R) :
  sum_over n s (fun i => sum m (f i)) = sum m (fun j => sum_over n s (fun i => f i j)).
Proof.
  unfold sum_over; rewrite <- sum_swap. apply sum_eq; intros i _.
  destruct (s i); auto. now rewrite sum_zero.
Qed.
Lemma over_term n s f k :
  (k < n)%nat -> s k = true -> (for_each i below n, 0 <= f i) -> f k <= sum_over n s f.
Proof.
  intros Hk Sk H. eapply Rle_trans; [| apply (sum_term _ _ k Hk)]; cbv beta.
  - rewrite Sk; lra.
  - intros i Hi; destruct (s i); auto; lra.
Qed.

(** The inequality between two sums is strict if it is strict for one member. *)
Lemma over_lt n s f g k : (k < n)%nat -> s k = true ->
  (for_each i below n, s i = true -> f i < g i) -> sum_over n s f < sum_over n s g.
Proof.
  intros Hk Sk H. apply Rminus_gt_0_lt. unfold sum_over; rewrite <- sum_minus.
  eapply Rlt_le_trans; [| apply (sum_term _ _ k Hk)]; cbv beta.
  - rewrite Sk. specialize (H k Hk Sk); lra.
  - intros i Hi. specialize (H i Hi). destruct (s i); [specialize (H eq_refl) |]; lra.
Qed.

(** A set and its complement make up the whole sum. *)
Lemma over_complement n s f : sum_over n s f + sum_over n (fun i => negb (s i)) f = sum n f.
Proof.
  unfold sum_over; rewrite <- sum_plus. apply sum_eq; intros i _; destruct (s i); simpl; lra.
Qed.
Lemma over_le_sum n s f : (for_each i below n, 0 <= f i) -> sum_over n s f <= sum n f.
Proof. intros; apply sum_le; intros i ?. destruct (s i); auto; lra. Qed.

(** A set that has all the positive terms has the whole sum, and one that has none has nothing. *)
Lemma over_all n s f : (for_each i below n, 0 <= f i) ->
  (for_each i below n, 0 < f i -> s i = true) -> sum_over n s f = sum n f.
Proof.
  intros P H; apply sum_eq; intros i Hi.
  destruct (P i Hi) as [L | <-]; [now rewrite H | now destruct (s i)].
Qed.
Lemma over_none n s f : (for_each i below n, 0 <= f i) ->
  (for_each i below n, 0 < f i -> s i = false) -> sum_over n s f = 0.
Proof.
  intros P H; apply over_zero; intros i Hi Si.
  destruct (P i Hi) as [L |]; auto. now rewrite H in Si.
Qed.

(** [highest] is the least bound on 0 and the entries. Unless it is 0, some entry reaches it. *)
Lemma highest_nonneg n f : 0 <= highest n f.
Proof. induction n; simpl; [lra | eapply Rle_trans; [apply IHn | apply Rmax_l]]. Qed.
Lemma highest_ge n f i : (i < n)%nat -> f i <= highest n f.
Proof.
  induction n; simpl; intros; [lia |]. destruct (Nat.eq_dec i n) as [-> |]; [apply Rmax_r |].
  eapply Rle_trans; [apply IHn; lia | apply Rmax_l].
Qed.
Lemma highest_le n f c : 0 <= c -> (for_each i below n, f i <= c) -> highest n f <= c.
Proof. induction n; simpl; intros; [lra | apply Rmax_lub; auto]. Qed.
Lemma highest_reached n f : 0 < highest n f -> exists i, (i < n)%nat /\ f i = highest n f.
Proof.
  induction n; simpl; [lra |]. unfold Rmax; destruct Rle_dec; intros H; [exists n; auto |].
  destruct (IHn H) as (i & ? & ?); exists i; auto.
Qed.

(** The highest and the second highest rise with the entries, and scale with them. *)
Lemma highest_mono n f g : (for_each i below n, f i <= g i) -> highest n f <= highest n g.
Proof.
  intros H; apply highest_le; [apply highest_nonneg |].
  intros i Hi; eapply Rle_trans; [apply H | apply highest_ge]; auto.
Qed.
Lemma highest_scale n f g c :
  0 <= c -> (for_each i below n, f i = c * g i) -> highest n f = c * highest n g.
Proof. induction n; simpl; intros Hc H; [lra | rewrite IHn, H, RmaxRmult; auto]. Qed.
Lemma except_mono n f g i :
  (for_each k below n, f k <= g k) -> highest_except n f i <= highest_except n g i.
Proof. intros; apply highest_mono; intros k ?. destruct (k =? i)%nat; auto; lra. Qed.
Lemma except_scale n f g i c : 0 <= c -> (for_each k below n, k <> i -> f k = c * g k) ->
  highest_except n f i = c * highest_except n g i.
Proof. intros; apply highest_scale; auto; intros k ?. destruct (Nat.eqb_spec k i); auto; lra. Qed.
Lemma second_mono n f g :
  (for_each i below n, f i <= g i) -> second_highest n f <= second_highest n g.
Proof.
  intros H; apply highest_mono; intros i Hi.
  pose proof (except_mono n f g i H). specialize (H i Hi). unfold Rmin; repeat destruct Rle_dec; lra.
Qed.

(** The highest entry other than i is at least each of those entries, and at most the highest. *)
Lemma except_ge n f i k : (k < n)%nat -> k <> i -> f k <= highest_except n f i.
Proof.
  intros Hk E%Nat.eqb_neq. eapply Rle_trans; [| apply (highest_ge _ _ k Hk)].
  cbv beta; rewrite E; lra.
Qed.
Lemma except_le n f i : highest_except n f i <= highest n f.
Proof.
  apply highest_le; [apply highest_nonneg |]. intros k ?.
  destruct (k =? i)%nat; [apply highest_nonneg | now apply highest_ge].
Qed.

(** The second highest is at most the highest entry other than any given one. *)
Lemma second_le_except n f i : (i < n)%nat -> second_highest n f <= highest_except n f i.
Proof.
  intros Hi. apply highest_le; [apply highest_nonneg |]. intros k Hk.
  destruct (Nat.eq_dec k i) as [-> |]; [apply Rmin_r |].
  eapply Rle_trans; [apply Rmin_l | now apply except_ge].
Qed.
Lemma second_le_highest n f : second_highest n f <= highest n f.
Proof. apply highest_mono; intros; apply Rmin_l. Qed.

(** If entry i is the highest, the second highest is the highest of the others. *)
Lemma second_of_top n f i :
  (i < n)%nat -> highest n f <= f i -> second_highest n f = highest_except n f i.
Proof.
  intros Hi H. apply Rle_antisym; [now apply second_le_except |].
  eapply Rle_trans; [| apply (highest_ge _ _ i Hi)].
  apply Rmin_glb; pose proof (except_le n f i); lra.
Qed.

(** A set that is not empty has a member at which f is highest. *)
Lemma best_member n s (f : nat -> R) : some n s = true ->
  exists k, (k < n)%nat /\ s k = true /\ for_each i below n, s i = true -> f i <= f k.
Proof.
  induction n; simpl; [easy |]. intros H.
  assert (C : forall i, (i < S n -> i < n \/ i = n)%nat) by lia.
  destruct (some n s) eqn:E.
  - destruct (IHn eq_refl) as (k & Hk & Sk & Best).
    destruct (s n && less (f k) (f n)) eqn:L.
    + unbool. exists n; repeat split; auto.
      intros i [Hi | ->]%C Si; [specialize (Best i Hi Si) |]; lra.
    + exists k; repeat split; auto. intros i [Hi | ->]%C Si; auto.
      rewrite Si in L; now apply less_false.
  - exists n; repeat split; auto. intros i [Hi | ->]%C Si; [| lra].
    now rewrite (some_false _ _ E) in Si.
Qed.

(** If f exceeds a positive g somewhere in a set, the highest ratio f/g in the set is above 1. *)
Lemma highest_ratio n s (f g : nat -> R) i :
  (for_each k below n, s k = true -> 0 < g k) -> (i < n)%nat -> s i = true -> g i < f i ->
  exists rho k, 1 < rho /\ (k < n)%nat /\ s k = true /\ f k = rho * g k /\
    for_each u below n, s u = true -> f u <= rho * g u.
Proof.
  intros Pos Hi Si L.
  destruct (best_member n s (fun k => f k / g k)) as (k & Hk & Sk & Best);
    [now apply some_intro with i |].
  assert (A : for_each u below n, s u = true -> f u <= f k / g k * g u).
  { intros u Hu Su. specialize (Best u Hu Su); specialize (Pos u Hu Su).
    replace (f u) with (f u / g u * g u) by (field; lra). nra. }
  exists (f k / g k), k; repeat split; auto.
  - specialize (A i Hi Si); specialize (Pos i Hi Si); nra.
  - specialize (Pos k Hk Sk); field; lra.
Qed.
