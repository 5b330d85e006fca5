(** The definition of a pacing equilibrium with one slot, as docs/model.md gives it.

    Buyers and goods are numbered from 0, and all amounts are real numbers. *)

From Coq Require Export Reals.
#[global] Open Scope R_scope.

Notation "'for_each' i 'below' n , P" := (forall i : nat, (i < n)%nat -> P)
  (at level 200, i name, right associativity).

(** The sum of f(0), ..., f(n - 1). *)
Fixpoint sum (n : nat) (f : nat -> R) : R :=
  match n with O => 0 | S k => sum k f + f k end.

(** The highest of f(0), ..., f(n - 1) and 0. *)
Fixpoint highest (n : nat) (f : nat -> R) : R :=
  match n with O => 0 | S k => Rmax (highest k f) (f k) end.

(** The same, without f(i). *)
Definition highest_except (n : nat) (f : nat -> R) (i : nat) : R :=
  highest n (fun k => if Nat.eqb k i then 0 else f k).

(** The second highest is the highest amount that two different entries both reach. *)
Definition second_highest (n : nat) (f : nat -> R) : R :=
  highest n (fun i => Rmin (f i) (highest_except n f i)).

(** A market. Values and reserves are per unit. The budget [None] is unlimited, and a buyer with
    the budget [Some 0] is paused. *)
Record market := {
  buyers : nat;
  goods : nat;
  value : nat -> nat -> R;
  budget : nat -> option R;
  supply : nat -> R;
  reserve : nat -> R;
  value_nonneg : forall i j, 0 <= value i j;
  budget_nonneg : forall i B, budget i = Some B -> 0 <= B;
  supply_nonneg : forall j, 0 <= supply j;
  reserve_nonneg : forall j, 0 <= reserve j
}.

Inductive auction := FirstPrice | SecondPrice.

Section Equilibrium.

(** [alpha i] is buyer i's multiplier, and [x i j] is its fraction of the supply of good j. *)
Variables (M : market) (rule : auction) (alpha : nat -> R) (x : nat -> nat -> R).

(** Buyer i's bid on good j. *)
Definition bid (j i : nat) : R := alpha i * value M i j.

(** The top bid is the highest bid, or the reserve if that is higher. *)
Definition top_bid (j : nat) : R := Rmax (highest (buyers M) (bid j)) (reserve M j).

(** The price of one unit. *)
Definition unit_price (j : nat) : R :=
  match rule with
  | FirstPrice => top_bid j
  | SecondPrice => Rmax (second_highest (buyers M) (bid j)) (reserve M j)
  end.

(** The fraction of a good that is sold, what a buyer spends, and what all buyers spend. *)
Definition sold (j : nat) : R := sum (buyers M) (fun i => x i j).
Definition spend (i : nat) : R := sum (goods M) (fun j => x i j * (supply M j * unit_price j)).
Definition revenue : R := sum (buyers M) spend.

(** Conditions (a) to (d), and the conventions for paused and unlimited buyers.

    The manual also says that a good with no positive bid is unsold. Such a good moves no money,
    and nor does one with no supply, so this definition does not insist on how they are shared. *)
Record equilibrium : Prop := {
  multiplier_range : for_each i below buyers M, 0 <= alpha i <= 1;
  share_nonneg : for_each j below goods M, for_each i below buyers M, 0 <= x i j;
  condition_a : for_each j below goods M, for_each i below buyers M,
    0 < x i j -> bid j i = top_bid j;
  condition_b : for_each j below goods M,
    sold j <= 1 /\ (0 < supply M j -> reserve M j < top_bid j -> sold j = 1);
  condition_c : for_each i below buyers M, forall B, budget M i = Some B -> spend i <= B;
  condition_d : for_each i below buyers M, forall B,
    budget M i = Some B -> spend i < B -> alpha i = 1;
  unlimited_buyer : for_each i below buyers M, budget M i = None -> alpha i = 1;
  paused_buyer : for_each i below buyers M, budget M i = Some 0 -> alpha i = 0
}.

End Equilibrium.
