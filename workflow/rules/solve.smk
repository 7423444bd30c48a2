def run_inputs(wildcards):
    """The case is listed too: an edit to a cost changes no tree, but it does change the plan."""
    tree = f"{FOLDER}/trees/{wildcards.run}"
    design = STUDY.runs[wildcards.run].design
    return {
        "tree": f"{tree}/tree.json",
        "nodes": f"{tree}/nodes.csv",
        "sizes": f"{tree}/sizes.json",
        "check": str(graph.outputs_of(STUDY, wildcards.run)["validate"]),
        "case": graph.case_files(graph.run_job(STUDY, "tree", wildcards.run)),
        "design": [design] if design else [],
    }


# Write a run's folder. A run that is proven infeasible is a result too.
rule solve:
    input:
        unpack(run_inputs),
    output:
        summary=f"{FOLDER}/runs/{{run}}/summary.json",
    log:
        f"{FOLDER}/logs/solve/{{run}}.log",
    benchmark:
        f"{FOLDER}/logs/solve/{{run}}.tsv"
    wildcard_constraints:
        run=RUNS,
    threads: Needs(STUDY, "solve").threads
    resources:
        mem_mb=Needs(STUDY, "solve").mem_mb,
        runtime=Needs(STUDY, "solve").runtime,
        wall_time_enforced=WALL_TIME_ENFORCED,
    params:
        job=lambda wildcards: json.dumps(graph.run_job(STUDY, "solve", wildcards.run)),
        command=graph.command,
    shell:
        RUN_JOB


# Try a run's design on the full tree, or on fresh samples.
rule evaluate:
    input:
        unpack(run_inputs),
        summary=f"{FOLDER}/runs/{{run}}/summary.json",
    output:
        directory(f"{FOLDER}/evaluations/{{run}}"),
    log:
        f"{FOLDER}/logs/evaluate/{{run}}.log",
    benchmark:
        f"{FOLDER}/logs/evaluate/{{run}}.tsv"
    wildcard_constraints:
        run=RUNS,
    threads: Needs(STUDY, "evaluate").threads
    resources:
        mem_mb=Needs(STUDY, "evaluate").mem_mb,
        runtime=Needs(STUDY, "evaluate").runtime,
        wall_time_enforced=WALL_TIME_ENFORCED,
    params:
        job=lambda wildcards: json.dumps(graph.run_job(STUDY, "evaluate", wildcards.run)),
        command=graph.command,
    shell:
        RUN_JOB


# Value the stochastic solution and perfect information on a run's tree.
rule information:
    input:
        unpack(run_inputs),
        summary=f"{FOLDER}/runs/{{run}}/summary.json",
    output:
        directory(f"{FOLDER}/information/{{run}}"),
    log:
        f"{FOLDER}/logs/information/{{run}}.log",
    benchmark:
        f"{FOLDER}/logs/information/{{run}}.tsv"
    wildcard_constraints:
        run=RUNS,
    threads: Needs(STUDY, "information").threads
    resources:
        mem_mb=Needs(STUDY, "information").mem_mb,
        runtime=Needs(STUDY, "information").runtime,
        wall_time_enforced=WALL_TIME_ENFORCED,
    params:
        job=lambda wildcards: json.dumps(graph.run_job(STUDY, "information", wildcards.run)),
        command=graph.command,
    shell:
        RUN_JOB


# Write a run's extensive form for another solver.
rule export:
    input:
        unpack(run_inputs),
    output:
        f"{FOLDER}/models/{{run}}.{{format}}",
    log:
        f"{FOLDER}/logs/export/{{run}}.{{format}}.log",
    wildcard_constraints:
        run=RUNS,
        format="mps|lp",
    resources:
        mem_mb=Needs(STUDY, "export").mem_mb,
        runtime=Needs(STUDY, "export").runtime,
    params:
        job=lambda wildcards: json.dumps(graph.run_job(STUDY, "export", wildcards.run)),
        command=graph.command,
    shell:
        RUN_JOB
