from dataclasses import asdict
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget

from devices.readers import ReadOptions
from devices.readers.options import DECIMAL_MARKS
from studies.errors import InputError
from studies.models import Site, Study

MAX_UPLOAD_MB = 200
MAX_UPLOAD_BYTES = MAX_UPLOAD_MB * 2**20
MAX_FILES = 100
LIMITS = (
    f"An upload holds up to {MAX_FILES} files and {MAX_UPLOAD_MB} MB. Zip a folder to keep its "
    "paths. For more, use bciweb import_recordings on the server."
)


class _ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class _ManyFiles(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        one = super().clean
        files = [one(file) for file in data or [None]]
        if len(files) > MAX_FILES or sum(file.size for file in files) > MAX_UPLOAD_BYTES:
            raise forms.ValidationError(f"That is too much. {LIMITS}")
        if len({file.name.casefold() for file in files}) < len(files):
            raise forms.ValidationError("Two files have the same name. Zip them in their folders.")
        if any(len(file.name.encode()) > 250 for file in files):
            raise forms.ValidationError("A file's name is too long. Shorten it.")
        return files


def _text(label: str, hint: str) -> forms.CharField:
    widget = UnfoldAdminTextInputWidget
    return forms.CharField(
        label=label, help_text=hint, required=False, max_length=2000, widget=widget
    )


def _number(label: str, hint: str) -> forms.FloatField:
    widget = UnfoldAdminTextInputWidget
    return forms.FloatField(label=label, help_text=hint, required=False, widget=widget)


class UploadForm(forms.Form):
    """After validation, `cleaned_data["reading"]` has the fields of ReadOptions."""

    site = forms.ModelChoiceField[Site](None, empty_label=None, widget=UnfoldAdminSelectWidget)
    files = _ManyFiles(
        help_text=LIMITS,
        allow_empty_file=True,
        widget=_ManyFilesInput({"data-max-bytes": MAX_UPLOAD_BYTES, "data-max-files": MAX_FILES}),
    )  # type: ignore[assignment]
    pattern = _text("Pattern", "Labels from paths, such as Subject{subject}_{task}.edf")
    rate = _number("Rate (Hz)", "For a table with no time column.")
    channels = _text("Channels", "Keep only these, such as Fp1,Fp2")
    tasks = _text("Tasks", "Keep only these, such as left,right")
    label = _text("Labels", "Rename tasks, such as T1=left,T2=right")
    segment = _number("Segment (s)", "Cut trials into pieces this long.")
    encoding = _text("Encoding", "The code page of text that is not Unicode, such as cp1251")
    decimal = forms.ChoiceField(
        label="Decimal mark",
        choices=[("", "As the file shows"), *((name, name.title()) for name in DECIMAL_MARKS)],
        required=False,
        widget=UnfoldAdminSelectWidget,
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.label_suffix = ""
        field: Any = self.fields["site"]
        field.queryset = Site.objects.filter(study__state=Study.State.OPEN).select_related("study")

    def reading_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in ("site", "files")]

    def clean(self) -> None:
        if self.errors:
            return
        given = self.cleaned_data
        try:
            options = ReadOptions(
                rate_hz=given["rate"],
                channels=_names(given["channels"]),
                tasks=tuple({task.casefold(): task for task in _names(given["tasks"])}.values()),
                pattern=given["pattern"] or None,
                labels=_labels(given["label"]),
                segment_s=given["segment"],
                encoding=given["encoding"] or None,
                decimal=given["decimal"] or None,
            )
        except InputError as error:
            raise forms.ValidationError(str(error)) from None
        given["reading"] = asdict(options)


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _labels(text: str) -> dict[str, str]:
    labels: dict[str, str] = {}
    for pair in _names(text):
        old, _, new = (part.strip() for part in pair.partition("="))
        if not old or not new or old.casefold() in map(str.casefold, labels):
            raise InputError(
                f"Labels are OLD=NEW, once for each task, such as T1=left: not {pair}."
            )
        labels[old] = new
    return labels
