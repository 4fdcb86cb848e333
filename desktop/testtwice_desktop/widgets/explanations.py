"""What each setting means, in a plain sentence. An editor's object name is its plan key, and finds its sentence."""

from fnmatch import fnmatchcase

from PySide6.QtWidgets import QWidget

from testtwice_desktop.widgets.boxes import W
from testtwice_desktop.widgets.labels import tooltip

# The first pattern that fits is used. A step may give a sentence of its own instead, as each model's settings do.
SENTENCES = {
    "*:map": "Choose a column whose name, levels or units must be made to agree with the trial's.",
    "*:map:*:name": "The trial's name for this column.",
    "*:map:*:missing": "Codes that stand for a missing value in this column, with semicolons between them.",
    "*:showing": "Which of this source's files is shown below.",
    "*:search": "Shows only the rows that hold this text. It changes nothing in the analysis.",
    "*reading.encoding": "The file's character set. Change it if accented letters look wrong.",
    "*reading.delimiter": "The character between the columns of a text file.",
    "*reading.decimal": "Whether the file writes a half as 0.5 or as 0,5.",
    "*reading.header_row": "The row that holds the columns' names, counted from 1.",
    "*reading.na": "Whether NA in a column of text is a missing value, or a level such as North America.",
    "*.where.*.column": "The column that this filter looks at.",
    "*.where.*.mode": "Which rows to keep: by their values, by a range, or by whether they have a value at all.",
    "*.where.*.one_of": "Rows with any of the ticked values are kept, and the others are counted as left out.",
    "*.where.*.not_in": "Rows with any of the ticked values are left out, and counted. A row with no value is kept.",
    "*.where.*.min": "The least value that is kept. Leave it empty for no limit.",
    "*.where.*.max": "The greatest value that is kept. Leave it empty for no limit.",
    "*.event.column": "The column that tells an event from a censored time.",
    "*.event.mode": "Whether an event has certain values, one within a range, or any value at all.",
    "*.event.one_of": "The values that mark an event.",
    "*.event.not_in": "The values that mark a censored time.",
    "*.event.min": "The least value that marks an event.",
    "*.event.max": "The greatest value that marks an event.",
    "*:responder": "Turns the outcome into 1 for a subject who meets a rule, and 0 for one who does not.",
    "*.responder.column": "The outcome that the responder's rule looks at.",
    "*.responder.mode": "Whether a responder has certain values, or one within a range.",
    "*.responder.one_of": "The values that count as a response.",
    "*.responder.min": "The least value that counts as a response. Leave it empty for no limit.",
    "*.responder.max": "The greatest value that counts as a response. Leave it empty for no limit.",
    "*.nearest.target": "The day of the planned visit. Each subject's row nearest to it is kept.",
    "*.nearest.min": "The first day that may stand for the visit.",
    "*.nearest.max": "The last day that may stand for the visit.",
    "*.nearest.tie": "Which row to keep when two are equally near the target day.",
    "*.bands.*.column": "The column of numbers to cut into categories.",
    "*.bands.*.name": "The new column's name. Use the same in every source, so that it can be matched on.",
    "*.baseline.*.file": "A file with several rows for each subject, such as ADLB, that holds the baseline value.",
    "*.baseline.*.value": "The column that holds the value, such as AVAL. The filters must leave one row a subject.",
    "*.baseline.*.name": "The new column's name. Use the same in every source, so that it can be matched on.",
    "*.subjects": "A file with one row for each subject, such as ADSL, joined on the subject's id.",
    "trial.file": "The randomised trial's data, as the sponsor sent them. The file is never changed.",
    "external.*.file": "The external controls' data, as the sponsor sent them. The file is never changed.",
    "external.*.name": "What to call this source in the tables.",
    "external.*.include": "Untick it to see the result without this source. Its settings are kept.",
    "summary.*:spread": "How the report gives this group's result.",
    "summary.*.n": "The number of subjects analysed in this group.",
    "summary.*.mean": "The group's mean outcome, in its own units and with its own sign.",
    "summary.*.sd": "The standard deviation among subjects, not the standard error of their mean.",
    "summary.*.events": "How many of the group's subjects had the event.",
    "summary.*.ci:lower": "The lower confidence limit of this group's mean, not of a difference.",
    "summary.*.ci": "The upper confidence limit of this group's mean, not of a difference.",
    "hypothesis.kind": "Superiority claims that the treatment is better; non-inferiority, that it is not worse by "
    "more than the margin.",
    "hypothesis.alpha": "The accepted chance of a false claim. 0.025 matches a two-sided 5% test.",
    "hypothesis.endpoint": "The outcome's name, for the sentences here and in the report. It changes no number.",
    "hypothesis.units": "The outcome's units, for the sentences here and in the report. They change no number.",
    "hypothesis.prespecified": "The test that the sponsor's plan named beforehand. That test governs, and the "
    "others are sensitivity analyses.",
    "model.type": "What kind of outcome the sponsor's endpoint is. Changing it removes the other kinds' settings.",
    "matching.covariates": "Tick the baseline characteristics on which external controls should resemble the "
    "treated. Never tick anything measured after treatment began.",
    "weighting.covariates": "Tick the baseline characteristics on which external controls should resemble the treated.",
    "*.categorical": "Covariates whose numbers are codes, such as a site. Text is always treated as categories.",
    "matching.exact": "A control must have the same value of these as its treated subject.",
    "matching.ratio": "How many external controls to match to each treated subject.",
    "matching.caliper": "In standard deviations of the propensity score's logit. Pairs beyond it are penalised, not "
    "dropped. Use 0 for none.",
    "weighting.cap": "Larger weights are cut to this percentile. That raises the effective size, and gives up some "
    "balance.",
    "weighting.without_heaviest": "The five heaviest go, and the rest are weighted afresh.",
    "*.rebalance": "Weights the controls further, to take out what imbalance is left.",
    "*.benchmarks": "Each is left out in turn, and the bias that results is drawn on the sensitivity plot.",
    "*.benchmarks:group:*": "Related covariates to leave out together, as one benchmark for the bias.",
    "matching.sponsor:kind": "How the sponsor's files say which controls were matched.",
    "matching.sponsor.file": "The sponsor's pairs, one to a row.",
    "matching.sponsor.treated": "The column that holds the treated subject's id in each pair.",
    "matching.sponsor.external": "The column that holds the external control's id in each pair.",
    "borrowing.grid": "The bias bounds at which to tabulate the p-values, with semicolons between them.",
    "calibration:run": "Works out how often each test would claim an effect that is not there, with data like these.",
    "subsampling:run": "Draws smaller trials from this one, to show how often borrowing would rescue them.",
    "subsampling.size": "How many trial subjects to draw, with replacement, for each subsample.",
    "subsampling.treated_share": "Each one's chance of being treated.",
    "subsampling.bounds": "The bias bounds at which to test each subsample, with semicolons between them.",
    "*.simulation:run": "Simulates the design, to check the formulas' power and type I error.",
    "*.replicates": "How many trials to simulate. More give a more exact rate, and take longer.",
    "*.seed": "The same seed gives the same result.",
    "*.treated.n": "The number of treated subjects to assume.",
    "*.control.n": "The number of the trial's own controls to assume.",
    "*.external.n": "The number of external controls to assume, after any matching.",
    "*.sd": "The outcome's standard deviation to assume in this group.",
    "analysis name": "What this analysis is called in the comparison, the history and the report.",
    "analysis notes": "Saved with the analysis, and printed in its report unless you leave them out.",
    "curve": "What to plot the power or the type I error against.",
    "title": "The title at the top of the report.",
}


def sentence_for(name: str) -> str:
    """Empty for an editor that has none here."""
    # Compiling every pattern would stall the first step that is built, and their endings rule out most.
    likely = (pattern for pattern in SENTENCES if name.endswith(pattern.rpartition("*")[2]))
    return next((SENTENCES[pattern] for pattern in likely if fnmatchcase(name, pattern)), "")


def explain(editor: QWidget, own_sentence: str = "") -> None:
    """Give a named editor its tooltip, and the description that a screen reader speaks."""
    if sentence := own_sentence or sentence_for(editor.objectName()):
        editor.setAccessibleDescription(sentence)
        editor.setToolTip(tooltip(sentence))


def described(name: str, spoken: str, editor: W, own_sentence: str = "") -> W:
    """The editor, with its name, what a screen reader calls it, and its explanation."""
    editor.setObjectName(name)
    editor.setAccessibleName(spoken)
    explain(editor, own_sentence)
    return editor
