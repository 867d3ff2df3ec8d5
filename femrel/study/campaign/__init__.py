"""A study's [sweep] and [search], which are both called a campaign.

plan.py states one as a problem for femrel.search, evaluator.py judges each design, findings.py turns the
trials into results, and run.py joins the three.
"""
