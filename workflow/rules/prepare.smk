# Check the case with one set of overrides. Runs that have the same set share this job.
rule validate:
    input:
        lambda wildcards: graph.case_files(graph.validation_job(STUDY, wildcards.variant)),
    output:
        f"{FOLDER}/checks/{{variant}}.txt",
    log:
        f"{FOLDER}/logs/validate/{{variant}}.log",
    priority: 2
    localrule: True
    params:
        job=lambda wildcards: json.dumps(graph.validation_job(STUDY, wildcards.variant)),
        command=graph.command,
    shell:
        RUN_JOB


# Build a run's scenario tree, and measure it for the jobs that follow.
rule tree:
    input:
        check=lambda wildcards: graph.outputs_of(STUDY, wildcards.run)["validate"],
        case=lambda wildcards: graph.case_files(graph.run_job(STUDY, "tree", wildcards.run)),
    output:
        tree=f"{FOLDER}/trees/{{run}}/tree.json",
        nodes=f"{FOLDER}/trees/{{run}}/nodes.csv",
        sizes=f"{FOLDER}/trees/{{run}}/sizes.json",
    log:
        f"{FOLDER}/logs/tree/{{run}}.log",
    wildcard_constraints:
        run=RUNS,
    priority: 1
    localrule: True
    params:
        job=lambda wildcards: json.dumps(graph.run_job(STUDY, "tree", wildcards.run)),
        command=graph.command,
    shell:
        RUN_JOB
