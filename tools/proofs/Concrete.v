(** Small markets, and a tactic that checks a rule on given numbers. Coq cannot compute with real
    numbers, so the tactic proves each comparison in turn. *)

From Sppe Require Export Rules.

(** The function that is p at 0, q at 1, and 0 from there on. *)
Definition two (p q : R) (i : nat) : R := match i with 0%nat => p | 1%nat => q | _ => 0 end.

(** A market with two buyers and one unit of one good, which has no reserve. It takes the absolute
    value of each number, which saves proving that none is negative. *)
Definition one_good (v0 v1 : R) (B0 B1 : option R) : market.
Proof.
  refine {| buyers := 2; goods := 1; value i _ := Rabs (two v0 v1 i);
    budget i := option_map Rabs (match i with 0%nat => B0 | _ => B1 end);
    supply _ := 1; reserve _ := 0 |}; auto using Rabs_pos; try (intros; lra).
  intros [|] B; [destruct B0 | destruct B1]; intros [= <-]; apply Rabs_pos.
Defined.

(** Succeed if a term is plain arithmetic, with nothing left to evaluate. *)
Ltac plain t := lazymatch t with
  | context [Rmax] => fail | context [Rmin] => fail | context [less] => fail | _ => idtac
  end.

(** Unfold the goal, and replace each maximum, minimum and comparison by its value. *)
Ltac evaluate :=
  cbv - [Rplus Rminus Rmult Rdiv Ropp Rinv IZR Rle Rlt Rabs Rmax Rmin less lt];
  repeat match goal with
  | |- context [Rabs ?x] => rewrite (Rabs_pos_eq x) by lra
  | |- context [Rmax ?x ?y] => plain x; plain y;
    first [rewrite (Rmax_left x y) by lra | rewrite (Rmax_right x y) by lra]
  | |- context [Rmin ?x ?y] => plain x; plain y;
    first [rewrite (Rmin_left x y) by lra | rewrite (Rmin_right x y) by lra]
  | |- context [less ?x ?y] => plain x; plain y;
    first [rewrite (proj2 (less_true x y)) by lra | rewrite (proj2 (less_false x y)) by lra];
    cbv iota
  end.

(** Turn a goal about each index below a number up to 3 into one goal for each index. *)
Ltac each_index := repeat lazymatch goal with
  | |- for_each i below _, _ =>
    let i := fresh "i" in let H := fresh in
    intros i H; destruct i as [| [| [| i]]]; try (exfalso; cbv in H; lia); clear H
  end.

(** Prove one rule, or one condition of an equilibrium, by arithmetic. *)
Ltac arithmetic := each_index; evaluate; intros;
  repeat match goal with H : Some _ = Some _ |- _ => injection H as H end;
  solve [discriminate | lra | repeat split; solve [reflexivity | congruence | lia | lra]].

(** Prove a whole record of rules in that way. *)
Ltac check := lazymatch goal with
  | |- list_rules _ _ _ => split; check
  | |- step_rules _ _ _ _ => split; check
  | |- _ => arithmetic
  end.
