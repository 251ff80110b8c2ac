from tests.helpers import epicore


def stamps(folder):
    records = (folder / "results").rglob("record.json")
    return {path.parent.relative_to(folder / "results").as_posix(): path.stat().st_mtime_ns for path in records}


def rerun(folder, *options, **environment):
    """Run, and give the folders under `results/` that were made anew."""
    before = stamps(folder)
    epicore(folder, "run", *options, **environment)
    return {name for name, stamp in stamps(folder).items() if stamp != before.get(name)}


def tables(folder):
    paths = (folder / "results").rglob("*.csv")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if "_shards" not in path.parts}
