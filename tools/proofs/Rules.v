(** The rules of a box proof, as docs/spec/box-format.md gives them.

    Each field of a record is named after its rule, with an underscore in place of the hyphen. The
    other fields say what the format's words mean. Rules about spelling, such as that a pair is named
    once, hold by construction, because lists are sets and functions here. A condition that no proof
    needs, such as that the buyer of a split is the part's own, is left out. *)

From Sppe Require Export Finite.

(** A part is a box, its own buyers, and its live bids. [worth i j] is the value times the supply if
    that bid is live, and otherwise 0. So a good that is not in the part has no positive entry. *)
Record part := { own : set; low : nat -> R; high : nat -> R; worth : nat -> nat -> R }.

(** The same part with another box. *)
Definition with_box (P : part) (l h : nat -> R) : part :=
  {| own := own P; low := l; high := h; worth := worth P |}.

(** The point [a] with the entry i replaced by r. *)
Definition moved (a : nat -> R) (i : nat) (r : R) (k : nat) : R := if (k =? i)%nat then r else a k.

(** The body of a step. A share that is not listed is 0. *)
Record step := { listed : set; multiplier : nat -> R; share : nat -> nat -> R }.

(** A step's point has the listed multipliers, and is otherwise at a corner of the box. *)
Definition point (s : step) (corner : nat -> R) (i : nat) : R :=
  if listed s i then multiplier s i else corner i.

Section Rules.
Variable M : market.

(** The bidders are the buyers and then the seller. *)
Definition seller : nat := buyers M.
Definition bidders : nat := S (buyers M).
Definition is_buyer : set := fun i => (i <? buyers M)%nat.
Definition is_paused : set := fun i =>
  match budget M i with Some B => at_most B 0 | None => false end.

(** A finite budget as a number. The rule [box-budget] keeps unlimited ones out of every use. *)
Definition funds (i : nat) : R := match budget M i with Some B => B | None => 0 end.

(** The part at the root, before idle bids are dropped. *)
Definition root : part := {|
  own := is_buyer;
  low i := if is_buyer i then match budget M i with Some _ => 0 | None => 1 end else 1;
  high i := if is_buyer i && is_paused i then 0 else 1;
  worth i j :=
    supply M j * if is_buyer i then (if is_paused i then 0 else value M i j) else reserve M j
|}.

Section Part.
Variable P : part.

(** At the multipliers [a], these are the bids on good j, and the format's λ_j, P_j and r_ij. *)
Definition offer (a : nat -> R) (j i : nat) : R := a i * worth P i j.
Definition top (a : nat -> R) (j : nat) : R := highest bidders (offer a j).
Definition price (a : nat -> R) (j : nat) : R := second_highest bidders (offer a j).
Definition rival (a : nat -> R) (j i : nat) : R := highest_except bidders (offer a j) i.

(** The bidders on good j that are live, that are top bidders at [a], and that may win it. *)
Definition live (j : nat) : set := fun i => less 0 (worth P i j).
Definition is_top (a : nat -> R) (j : nat) : set := fun i =>
  live j i && at_most (top a j) (offer a j i).
Definition may_win (j : nat) : set := fun i =>
  live j i && at_most (top (low P) j) (offer (high P) j i).

(** A good is open if several bidders may win it, and tied if it has several top bidders. *)
Definition is_open (j : nat) : bool := several bidders (may_win j).
Definition is_tied (a : nat -> R) (j : nat) : bool := several bidders (is_top a j).

(** The table [w] is the part's, except that idle bids may have been dropped. *)
Definition drops_idle_bids (w : nat -> nat -> R) : Prop :=
  for_each j below goods M, for_each i below bidders,
    w i j = worth P i j \/ w i j = 0 /\ offer (high P) j i < price (low P) j.
Definition with_bids (w : nat -> nat -> R) : part :=
  {| own := own P; low := low P; high := high P; worth := w |}.

(** The rules for the buyers that a step or a leaf lists. *)
Record list_rules (s : set) : Prop := {
  box_buyer : for_each i below bidders, s i = true -> own P i = true;
  box_budget : for_each i below bidders, s i = true -> budget M i <> None
}.

(** * Steps *)

(** The rules that the three kinds of step have in common, where [a] is the step's point. *)
Record step_rules (s : step) (a : nat -> R) : Prop := {
  step_list : list_rules (listed s);
  step_share : for_each j below goods M, for_each i below bidders, 0 <= share s i j;
  step_tie : for_each j below goods M, for_each i below bidders,
    0 < share s i j -> is_open j = true /\ is_tied a j = true /\ is_top a j i = true
}.

(** What an [upper] step charges buyer i for good j. *)
Definition upper_charge (s : step) (i j : nat) : R :=
  let u := point s (high P) in
  if is_open j then
    if is_top u j i
    then Rmin ((if is_tied u j then share s i j else 1) * top u j) (rival (low P) j i)
    else 0
  else if may_win j i then rival (low P) j i else 0.

(** The rules of an [upper] step. *)
Record upper_rules (s : step) : Prop := {
  upper_step : step_rules s (point s (high P));
  upper_point : for_each i below bidders, listed s i = true -> 0 < multiplier s i < high P i;
  upper_shares : for_each j below goods M, sum bidders (fun i => share s i j) <= 1;
  upper_budget : for_each i below bidders,
    listed s i = true -> funds i < sum (goods M) (upper_charge s i)
}.

(** Whether a [lower] step lists all the top bidders of good j. *)
Definition lists_all_top (s : step) (j : nat) : bool :=
  negb (some bidders (fun k => is_top (point s (low P)) j k && negb (listed s k))).

(** What a [lower] step charges buyer i for good j. *)
Definition lower_charge (s : step) (i j : nat) : R :=
  let l := point s (low P) in
  if is_open j then
    if is_tied l j then (if lists_all_top s j then share s i j * top l j else 0)
    else if is_top l j i then Rmin (top l j) (rival (high P) j i) else 0
  else if may_win j i then rival (high P) j i else 0.

(** The rules of a [lower] step. *)
Record lower_rules (s : step) : Prop := {
  lower_step : step_rules s (point s (low P));
  lower_point : for_each i below bidders, listed s i = true -> low P i < multiplier s i <= 1;
  lower_shares : for_each j below goods M,
    is_open j = true -> is_tied (point s (low P)) j = true -> lists_all_top s j = true ->
    1 <= sum bidders (fun i => share s i j);
  lower_budget : for_each i below bidders,
    listed s i = true -> sum (goods M) (lower_charge s i) < funds i
}.

(** * Pins *)

Section Pin.
Variable s : step.
Let a := point s (low P).

(** A good is relevant if a listed buyer may win it. *)
Definition relevant : set := fun j => some bidders (fun i => listed s i && may_win j i).

(** Bidder i's share of good j. By [pin-top], a relevant good that is open is also tied. *)
Definition pin_share (i j : nat) : R :=
  if is_open j then share s i j else if may_win j i then 1 else 0.

(** A share is strong if it costs more than the prices of the relevant goods can vary in all. *)
Definition price_spread : R :=
  sum_over (goods M) relevant (fun j => price (high P) j - price (low P) j).
Definition strong (i j : nat) : Prop := price_spread < share s i j * price a j.

(** Two bidders are together if a chain of strong shares and unlisted bidders joins them. *)
Inductive together : nat -> nat -> Prop :=
| same_bidder i : together i i
| both_unlisted i k : listed s i = false -> listed s k = false -> together i k
| both_strong i k j : (i < bidders)%nat -> (k < bidders)%nat -> (j < goods M)%nat ->
    relevant j = true -> strong i j -> strong k j -> together i k
| through i k u : together i k -> together k u -> together i u.

(** [bloc i] names bidder i's bloc by one of its members, and the root by the seller. [winner j] is a
    member of the bloc that wins good j, and [setter j] of the one that sets its price. *)
Variables bloc winner setter : nat -> nat.

(** The buyers that name blocs, and the entries of the matrix. *)
Definition names_bloc : set := fun K => (bloc K =? K)%nat.
Definition wins (K : nat) : set := fun j => relevant j && (bloc (winner j) =? K)%nat.
Definition entry (K K' : nat) : R :=
  sum_over (goods M) (fun j => wins K j && (bloc (setter j) =? K')%nat) (price a).

(** The rules of a [pin]. A square matrix is regular if it maps only 0 to 0. *)
Record pin_rules : Prop := {
  pin_step : step_rules s a;
  bloc_member : for_each i below bidders,
    (bloc i < bidders)%nat /\ bloc (bloc i) = bloc i /\ together i (bloc i);
  bloc_root : for_each i below bidders, listed s i = false -> bloc i = seller;
  setter_bidder : for_each j below goods M, (setter j < bidders)%nat;
  setter_tied : for_each j below goods M,
    relevant j = true -> is_open j = true -> bloc (setter j) = bloc (winner j);
  pin_buyers : for_each i below bidders, listed s i = own P i && less (low P i) (high P i);
  pin_point : for_each i below bidders,
    listed s i = true -> low P i <= multiplier s i <= high P i /\ high P i < 1;
  pin_top : for_each j below goods M, for_each i below bidders,
    relevant j = true -> may_win j i = true -> is_top a j i = true;
  pin_shares : for_each j below goods M,
    relevant j = true -> is_open j = true -> sum bidders (fun i => share s i j) = 1;
  pin_budget : for_each i below bidders, listed s i = true ->
    sum_over (goods M) relevant (fun j => pin_share i j * price a j) = funds i;
  pin_bloc : for_each j below goods M, for_each i below bidders,
    relevant j = true -> is_top a j i = true -> bloc i = bloc (winner j);
  pin_rivals : for_each j below goods M, for_each k below bidders,
    relevant j = true -> is_open j = false -> bloc (winner j) <> seller ->
    live j k = true -> may_win j k = false -> bloc k = bloc (setter j);
  pin_regular : forall z : nat -> R,
    (for_each K below buyers M, names_bloc K = true ->
       sum_over (buyers M) names_bloc (fun K' => entry K K' * z K') = 0) ->
    for_each K below buyers M, names_bloc K = true -> z K = 0
}.

End Pin.

(** * Apart *)

(** An [apart] node has [count] lists. A buyer in the set [named] is in the list [list_of i], and
    good j goes to the list [home j]. *)
Record lists := { count : nat; named : set; list_of : nat -> nat; home : nat -> nat }.

(** The rules of an [apart] node. *)
Record apart_rules (L : lists) : Prop := {
  apart_box_buyer : for_each i below bidders, named L i = true -> own P i = true;
  home_list : for_each j below goods M, (home L j < count L)%nat;
  apart_left_out : for_each j below goods M, for_each i below bidders,
    live j i = true -> named L i = false -> low P i = 1;
  apart_good : for_each j below goods M, for_each i below bidders,
    live j i = true -> named L i = true -> list_of L i = home L j
}.

(** The part that list k becomes. *)
Definition subpart (L : lists) (k : nat) : part := {|
  own i := named L i && (list_of L i =? k)%nat;
  low := low P;
  high := high P;
  worth i j := if (home L j =? k)%nat then worth P i j else 0
|}.

(** * Leaves *)

(** The rules of a leaf whose lists "low" and "high" are [paced] and [capped]. *)
Record leaf_rules (paced capped : set) : Prop := {
  leaf_low_list : list_rules paced;
  leaf_high_list : list_rules capped;
  leaf_paced : for_each i below bidders, paced i = true -> high P i < 1
}.

(** A leaf's lower and upper limit on revenue. *)
Definition lowest_revenue (paced : set) : R :=
  sum_over bidders paced funds +
  sum_over (goods M)
    (fun j => negb (some bidders (fun i => may_win j i && (paced i || negb (is_buyer i)))))
    (price (low P)).
Definition highest_revenue (capped : set) : R :=
  sum_over bidders capped funds +
  sum_over (goods M)
    (fun j => some bidders (fun i => may_win j i && (is_buyer i && negb (capped i))))
    (price (high P)).

End Part.

(** * The tree *)

(** [tree P lo hi] says that some tree for the part [P] meets the rules, and has limits on revenue
    within [lo] and [hi]. There is one constructor for each kind of node but "cells". Two more stand
    for what the checker does between nodes: it drops idle bids, and ends a branch whose box is
    empty. *)
Inductive tree : part -> R -> R -> Prop :=
| Leaf P lo hi paced capped (rules : leaf_rules P paced capped)
    (revenue_bound : lo <= lowest_revenue P paced /\ highest_revenue P capped <= hi) :
    tree P lo hi
| Upper P lo hi s (rules : upper_rules P s) :
    tree (with_box P (low P) (point s (high P))) lo hi -> tree P lo hi
| Lower P lo hi s (rules : lower_rules P s) :
    tree (with_box P (point s (low P)) (high P)) lo hi -> tree P lo hi
| Pin P lo hi s bloc winner setter (rules : pin_rules P s bloc winner setter) :
    tree (with_box P (point s (low P)) (point s (high P))) lo hi -> tree P lo hi
| Split P lo hi i r (box_split : low P i < r < high P i) :
    tree (with_box P (low P) (moved (high P) i r)) lo hi ->
    tree (with_box P (moved (low P) i r) (high P)) lo hi -> tree P lo hi
| Apart P lo hi L los his (rules : apart_rules P L)
    (revenue_bound : lo <= sum (count L) los /\ sum (count L) his <= hi) :
    (for_each k below count L, tree (subpart P L k) (los k) (his k)) -> tree P lo hi
| Drop P lo hi w (idle : drops_idle_bids P w) : tree (with_bids P w) lo hi -> tree P lo hi
| Empty P lo hi i (empty : (i < bidders)%nat /\ high P i < low P i) : tree P lo hi.

End Rules.
