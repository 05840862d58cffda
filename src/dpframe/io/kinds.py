"""Values of TYPE that change the problem although no keyword or section says so."""

OTHER_RULES = {
    "OVRP": "routes that do not return to the depot",
    "OVRPTW": "routes that do not return to the depot",
    "HPP": "a path that does not return to its start",
    "HCP": "a tour over given edges",
    "BWTSP": "limits between black and white nodes",
    "RCTVRP": "a limit on risk",
    "RCTVRPTW": "a limit on risk",
    **dict.fromkeys(("CCVRP", "MLP", "TRP", "MTRP", "MTRPD"), "the least sum of arrival times"),
}
