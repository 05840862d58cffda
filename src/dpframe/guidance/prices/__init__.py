"""The prices of the policy ``priced``: a relaxation that is drawn from the hooks, and the score that it gives."""
