(** Lemma 15: each list of an "apart" node is a part, and their revenues add up. *)

From Sppe Require Export LiveBids.

Section Apart.
Context {M P a y} (W : within M P a y) {L} (rules : apart_rules M P L).
Notation N := (bidders M).

(** The shares of the goods that go to list k. *)
Definition held_in (k i j : nat) : R := if (home L j =? k)%nat then y i j else 0.

(** A bid is live in a list's part if it was live and its good went to that list. *)
Lemma subpart_live k j i : live (subpart P L k) j i = true -> home L j = k /\ live P j i = true.
Proof.
  unfold live; simpl. destruct (Nat.eqb_spec (home L j) k); auto. intros; unbool; lra.
Qed.

(** A good has the same price in its list's part. *)
Lemma subpart_payment k i : payment M (subpart P L k) a (held_in k) i =
  sum_over (goods M) (fun j => (home L j =? k)%nat) (fun j => y i j * price M P a j).
Proof.
  apply sum_eq; intros j _. unfold held_in, price, offer, subpart, worth at 1.
  destruct (home L j =? k)%nat; [easy | lra].
Qed.

(** Lemma 10 holds in the part of each list. *)
Theorem lemma_15_parts k : within M (subpart P L k) a (held_in k).
Proof.
  split.
  - apply W.
  - intros j Hj i Hi; simpl. destruct (home L j =? k)%nat; [now apply W | lra].
  - intros j Hj i Hi [_ Live]%subpart_live. now apply (live_bids W j).
  - intros j Hj i Hi. unfold held_in. destruct (home L j =? k)%nat; [now apply W | lra].
  - intros j Hj i Hi. unfold held_in, is_top, live, top, offer, subpart; cbn [worth].
    destruct (home L j =? k)%nat; [now apply W | lra].
  - intros j Hj i Hi [<- Live]%subpart_live. unfold held_in; rewrite Nat.eqb_refl.
    now apply (held_in_full W j Hj i).
  - (* A buyer of the list has shares only of the list's goods. *)
    intros i Hi [Named <-%Nat.eqb_eq]%andb_true_iff.
    replace (payment _ _ _ _ i) with (payment M P a y i); [apply W; auto; now apply rules |].
    rewrite subpart_payment. apply sum_eq; intros j Hj.
    destruct (held_nonneg W j Hj i Hi) as [Y | <-]; [| destruct (_ =? _)%nat; lra].
    apply (held_by_top W), andb_true_iff in Y as [Live _]; auto.
    now rewrite (apart_good _ _ _ rules j Hj i Hi Live Named), Nat.eqb_refl.
  - intros i Hi [Named _]%andb_true_iff. apply (own_buyer W); auto. now apply rules.
  - intros j Hj i Hi [<- Live]%subpart_live. simpl. destruct (named L i) eqn:Named.
    + now rewrite (apart_good _ _ _ rules j Hj i Hi Live Named), Nat.eqb_refl.
    + intros _. exact (apart_left_out _ _ _ rules j Hj i Hi Live Named).
Qed.

(** Each good goes to one list, so the revenue is the sum of the lists' revenues. *)
Theorem lemma_15_revenue :
  earned M P a y = sum (count L) (fun k => earned M (subpart P L k) a (held_in k)).
Proof.
  unfold earned. rewrite <- (over_swap _ _ _ (fun i k => payment M (subpart P L k) a (held_in k) i)).
  apply over_eq; intros i _ _. rewrite (sum_eq _ _ _ (fun k _ => subpart_payment k i)).
  unfold sum_over. rewrite sum_swap. apply sum_eq; intros j Hj.
  rewrite (sum_single _ _ (home L j)), Nat.eqb_refl; auto; [now apply rules |].
  intros k _ D. destruct (Nat.eqb_spec (home L j) k); congruence.
Qed.

End Apart.
