"""`learned` on rules that are not listed. Read guide.py first, then fitting.py and sampler.py."""
