"""The potential-based decoder of Gu, Pattison and Tang, arXiv:2206.06557."""
