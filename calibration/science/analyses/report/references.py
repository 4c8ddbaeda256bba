"""The works that reports cite, by the name that their text uses."""

import re

MERRILL = "Merrill et al. (2015)"
GHANE = "Ghane et al. (2021)"
SCHULZ = "Schulz et al. (2010)"
WILSON = "Wilson (1927)"

IN_FULL = {
    GHANE: "Ghane, P., Zarnaghinaghsh, N., and Braga-Neto, U. (2021). Comparison of classification "
    "algorithms towards subject-specific and subject-independent BCI. International Winter "
    "Conference on Brain-Computer Interface, 1-6. IEEE. arXiv:2012.12473.",
    MERRILL: "Merrill, N., Maillart, T., Johnson, B., and Chuang, J. (2015). Improving "
    "physiological signal classification using logarithmic quantization and a progressive "
    "calibration technique. International Conference on Physiological Computing Systems (PhyCS), "
    "Angers. SciTePress.",
    SCHULZ: "Schulz, K. F., Altman, D. G., and Moher, D., for the CONSORT Group (2010). CONSORT "
    "2010 statement: updated guidelines for reporting parallel group randomised trials. BMJ, 340, "
    "c332. doi:10.1136/bmj.c332.",
    WILSON: "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical "
    "inference. Journal of the American Statistical Association, 22(158), 209-212. "
    "doi:10.1080/01621459.1927.10502953.",
}


def cited_in(text: str) -> list[str]:
    """The full citation of each work whose first author the text names."""
    return [full for name, full in IN_FULL.items() if re.search(rf"\b{name.split()[0]}\b", text)]
