"""`pulsesift doctor`: what a bug report needs."""


def doctor() -> None:
    """Print versions, the vector width and what is missing, as a bug report needs them."""
    from monitor.cli.diagnosis import examine

    for subject, finding in examine():
        print(f"{subject:19} {finding}", flush=True)
