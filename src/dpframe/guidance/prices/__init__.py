"""The prices of the policy ``priced``: a relaxation that is drawn from the hooks, and the score that it gives.

A problem's load and clock are read in three ways, since each reader needs another guarantee:

- Here they are *probed*, by calling the hooks. That works on any hook, and a wrong guess only guides a pass less well.
- ``tracing/analysis/slack.py`` *matches* them in the recorded code. Local search must be right about every single move.
- ``Relaxed`` *declares* them. A bound must hold for all solutions, also where the hooks cannot be recorded.
"""
