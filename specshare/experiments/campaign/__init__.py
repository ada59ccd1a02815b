"""The promise, tried on many drawn networks: a link that is admitted gets its rate.

python -m specshare.experiments.campaign 0 2000 --out failures
"""
