(** Lemma 11 is false if a listed buyer may pay exactly its budget. *)

From Sppe Require Import Concrete.

Definition M : market := one_good 10 4 (Some 4) None.
Definition s : step := {| listed i := (i =? 0)%nat; multiplier _ := 1/2; share _ _ := 0 |}.

(** The weakened rules accept the upper limit 1/2, but an equilibrium has the multiplier 1. *)
Theorem counterexample :
  upper_rules M (root M) s /\ equilibrium M SecondPrice (two 1 1) (fun i _ => two 1 0 i).
Proof. split; split; check. Qed.
