from hypothesis import HealthCheck, settings

# Every run tries the same examples, and the first call of a kernel may take its time to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
