(** Print what each main theorem rests on. The build fails if that is anything but the axioms in
    axioms.txt, which are those of the standard library's real numbers. *)

From Sppe Require Import Tree FirstPrice Example.

Print Assumptions lemma_10_root.
Print Assumptions lemma_10_idle_bids.
Print Assumptions lemma_11.
Print Assumptions lemma_12.
Print Assumptions lemma_13.
Print Assumptions lemma_14.
Print Assumptions lemma_15_parts.
Print Assumptions lemma_15_revenue.
Print Assumptions box_proof_bounds_revenue.
Print Assumptions lemma_19.
Print Assumptions example_revenue.
Print Assumptions example_equilibrium.
