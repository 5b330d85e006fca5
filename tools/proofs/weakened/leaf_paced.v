(** Lemma 14 is false if a buyer of the list "low" may have the multiplier 1. *)

From Sppe Require Import Concrete.

Definition M : market := one_good 10 4 (Some 5) None.
Definition x (i _ : nat) : R := two 1 0 i.

(** The weakened rules prove that revenue is from 5 to 9, but an equilibrium has the revenue 4. *)
Theorem counterexample :
  tree M (root M) 5 9 /\ equilibrium M SecondPrice (two 1 1) x /\
  revenue M SecondPrice (two 1 1) x = 4.
Proof.
  split; [| split; [split |]; check].
  apply Leaf with (fun i => (i =? 0)%nat) (fun _ => false); [split |]; check.
Qed.
