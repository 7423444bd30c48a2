# Set the runs side by side in tables and figures, and record the resolved config.
rule aggregate:
    input:
        graph.all_results(STUDY),
    output:
        config=f"{FOLDER}/resolved.yaml",
        tables=report(
            directory(f"{FOLDER}/tables"),
            patterns=["{name}.csv"],
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        figures=report(
            directory(f"{FOLDER}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
    log:
        f"{FOLDER}/logs/aggregate/study.log",
    localrule: True
    params:
        job=lambda wildcards: json.dumps(graph.study_job(STUDY, "aggregate")),
        command=graph.command,
    shell:
        RUN_JOB


# Write the study's page.
rule report:
    input:
        graph.all_results(STUDY),
        f"{FOLDER}/resolved.yaml",
        f"{FOLDER}/tables",
        f"{FOLDER}/figures",
    output:
        report(f"{FOLDER}/report.html", caption="../report/page.rst", category="Report"),
    log:
        f"{FOLDER}/logs/report/study.log",
    localrule: True
    params:
        job=lambda wildcards: json.dumps(graph.study_job(STUDY, "report")),
        command=graph.command,
    shell:
        RUN_JOB
