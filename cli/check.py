"""`stochcheck check`."""

from .options import (
    Against,
    CertificateFile,
    ClaimFile,
    ClaimObjective,
    Output,
    Solving,
    Subject,
    WitnessFile,
    grouped,
)


@grouped
def check(
    subject: Subject,
    solving: Solving,
    output: Output,
    against: Against = None,
    claim: ClaimFile = None,
    claim_objective: ClaimObjective = None,
    witness: WitnessFile = None,
    certificate: CertificateFile = None,
) -> int:
    """Compare the claim with the solved model, case by case.

    Exits 0 for agree, 1 for disagree and 3 for inconclusive.

    \b
    Examples:
      stochcheck check
      stochcheck check --set alpha=0.1 --set formulation=demand
      stochcheck check mine.py --html mine.html --table gaps.tex
      stochcheck check mine.py -v --figure evidence.png --junit report.xml
      stochcheck check mine.py --witness witness.py
      stochcheck check mine.py --certificate proof.json
      stochcheck check prices.py --against quantities.py
      stochcheck check model.mps --claim highs.sol
      stochcheck check newsvendor --json -
    """
    from ..compare import commands
    from .running import run

    return run(
        "check",
        commands.check,
        subject,
        solving,
        output,
        against=against,
        claim=claim,
        claim_objective=claim_objective,
        witness=witness,
        certificate=certificate,
    )
