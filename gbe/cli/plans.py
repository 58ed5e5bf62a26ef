"""Showing what an import did, or would do."""

import click

from gbe.cli.messages import say
from gbe.cli.output import Output
from gbe.tables.plan import BadRows, Plan, first_of


def show_plan(plan: Plan, output: Output, *, dry_run: bool, skip_bad: bool) -> None:
    """Raises BadRows for a dry run that the real one would refuse."""
    counts, lists_changes = plan.counts(), dry_run or output != Output()
    say("Warning", first_of(plan.warnings()))
    if lists_changes:
        output.show(plan.changes())
    say("Note", plan.whereabouts)
    summary = f"{counts['add']} added, {counts['change']} changed, {counts['keep']} unchanged"
    if counts["bad"]:
        if not skip_bad:
            raise BadRows(plan)
        say("Skipped", plan.problems())
        say("Note", plan.hints())
        summary += f", {counts['bad']} skipped"
    click.echo(f"Dry run, nothing stored. It would be: {summary}" if dry_run else summary, err=lists_changes)
