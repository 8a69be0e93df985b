"""Benchmarks. Run each from the checkout: python -m bench.NAME --help"""
