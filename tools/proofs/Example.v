(** A guard against empty theorems: the main theorem, applied to a proof that the solver wrote.

    The proof is the one in example.cert.json. Two buyers value one good at 10, and have the budgets 1
    and 3. They tie only with each other, so two steps close in on the equilibrium, and a pin
    reaches it. *)

From Sppe Require Import Concrete Tree.

Definition both_paced : market := one_good 10 10 (Some 1) (Some 3).

(** A step that gives both buyers the multiplier [a], and the shares [x0] and [x1]. *)
Definition both (a x0 x1 : R) : step :=
  {| listed i := (i <? 2)%nat; multiplier _ := a; share i _ := two x0 x1 i |}.

Definition lower_node : step := both (3518433583595/8796093022208)
  (4398046106995/17592186044416) (3298534984359/4398046511104).
Definition upper_node : step := both (220106640547/549755813888)
  (1099511627775/4398046511104) (3298534883325/4398046511104).
Definition pin_node : step := both (2/5) (1/4) (3/4).

(** The solver's tree meets the rules, with the limits 4 and 4. *)
Lemma solver_tree : tree both_paced (root both_paced) 4 4.
Proof.
  apply Lower with lower_node; [split; check |].
  apply Upper with upper_node; [split; check |].
  (* The two buyers form one bloc, which buyer 0 names. It wins the good, and sets its price. *)
  apply Pin with pin_node (fun i => if (i <? 2)%nat then 0 else 2)%nat
    (fun _ => 0%nat) (fun _ => 0%nat).
  - split; [check | | check .. |].
    + each_index; (split; [cbv; lia | split; [reflexivity |]]); try apply same_bidder.
      apply both_strong with 0%nat; arithmetic.
    + intros z Row; each_index; [| discriminate]. generalize (Row 0%nat ltac:(cbv; lia) eq_refl).
      evaluate; lra.
  - apply Leaf with (fun _ => false) (fun i => (i <? 2)%nat); [split; check | arithmetic].
Qed.

(** So every equilibrium of this market has the revenue 4. *)
Theorem example_revenue alpha x :
  equilibrium both_paced SecondPrice alpha x -> revenue both_paced SecondPrice alpha x = 4.
Proof. intros E. pose proof (box_proof_bounds_revenue _ _ _ solver_tree _ _ E); lra. Qed.

(** The definition is not empty either. The market has an equilibrium under each pricing rule. *)
Theorem example_equilibrium rule :
  equilibrium both_paced rule (fun _ => 2/5) (fun i _ => two (1/4) (3/4) i).
Proof. destruct rule; split; check. Qed.
