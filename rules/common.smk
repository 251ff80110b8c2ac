# `script:` would leave the interpreter's path unquoted, which breaks in a folder with a space in its name.
RUN = "{params.script:q} {params.job:q}"


wildcard_constraints:
    study=r"[^\W_][\w-]*",
    rows=r"\d+-\d+",
