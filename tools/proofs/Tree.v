(** The main theorem: a tree that meets the rules bounds the revenue of every equilibrium. This is
    Lemma 16 for the bounds on revenue, in a proof with no "cells" node. *)

From Sppe Require Export Root Steps Pin Leaves Apart.

(** An equilibrium within a part stays within the box of some branch, and so meets its limits. *)
Lemma tree_bounds_part M P lo hi : tree M P lo hi ->
  forall a y, within M P a y -> lo <= earned M P a y <= hi.
Proof.
  induction 1 as [P lo hi paced capped rules | P lo hi s rules _ Below | P lo hi s rules _ Below
    | P lo hi s bloc winner setter rules _ Below | P lo hi i r Cut _ Left _ Right
    | P lo hi L los his rules Bound _ Each | P lo hi w Idle _ Below | P lo hi i [Hi Empty]];
    intros a y W.
  - pose proof (lemma_14 W _ _ rules); lra.
  - apply Below, within_smaller; auto. intros i Hi.
    pose proof (lemma_11 W s rules i Hi). pose proof (in_box W i Hi).
    pose proof (upper_point _ _ _ rules i Hi) as U.
    unfold point in *. destruct (listed s i); [specialize (U eq_refl) |]; lra.
  - apply Below, within_smaller; auto. intros i Hi.
    pose proof (lemma_12 W s rules i Hi). pose proof (in_box W i Hi).
    pose proof (lower_point _ _ _ rules i Hi) as U.
    unfold point in *. destruct (listed s i); [specialize (U eq_refl) |]; lra.
  - apply Below, within_smaller; auto. intros i Hi. pose proof (in_box W i Hi).
    unfold point. destruct (listed s i) eqn:Li; [rewrite <- (lemma_13 W rules i Hi Li) |]; lra.
  - destruct (Rle_lt_dec (a i) r); [apply Left | apply Right]; apply within_smaller; auto;
      intros k Hk; pose proof (in_box W k Hk); unfold moved;
      destruct (Nat.eqb_spec k i) as [-> |]; lra.
  - rewrite (lemma_15_revenue rules). destruct Bound as [Lo Hi].
    split; [apply (Rle_trans _ _ _ Lo) | eapply Rle_trans; [| apply Hi]];
      apply sum_le; intros k Hk; apply (Each k Hk), (lemma_15_parts W rules).
  - destruct (lemma_10_idle_bids M P a y w W Idle) as [Smaller <-]. now apply Below.
  - pose proof (in_box W i Hi); lra.
Qed.

(** If a tree for the root meets the rules, every equilibrium has revenue within its limits. *)
Theorem box_proof_bounds_revenue M lo hi : tree M (root M) lo hi ->
  forall alpha x, equilibrium M SecondPrice alpha x ->
  lo <= revenue M SecondPrice alpha x <= hi.
Proof.
  intros T alpha x E. destruct (lemma_10_root E) as [W <-]. now apply tree_bounds_part.
Qed.
