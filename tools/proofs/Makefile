# `make` checks the proofs, the axioms that they use, and that three rules cannot be weakened.
COQC := coqc -q -noglob -Q . Sppe
SOURCES := $(wildcard *.v)

.PHONY: all axioms weakened clean
all: axioms weakened

axioms: $(patsubst %.v,%.vo,$(filter-out Assumptions.v,$(SOURCES)))
	$(COQC) Assumptions.v > assumptions.log
	grep -o '^[^ ]*' assumptions.log | grep -vx 'Axioms:' | LC_ALL=C sort -u | diff axioms.txt -
	@echo "The main theorems use only the axioms of the real numbers."

weakened: Finite.vo
	bash weakened/run

%.vo: %.v
	$(COQC) $<

.depend: $(SOURCES)
	coqdep -Q . Sppe $^ > $@

clean:
	rm -f *.vo *.vok *.vos .*.aux .*.cache .depend assumptions.log

include .depend
