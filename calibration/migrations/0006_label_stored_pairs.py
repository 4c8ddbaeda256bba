from django.db import migrations

from calibration.science.features import artefacts


def label_stored_pairs(apps, schema_editor):
    """Sessions that ended before there were labels. Oldest first, since a model can carry over."""
    sessions = apps.get_model("calibration", "Session")._base_manager
    trials = apps.get_model("calibration", "Trial")._base_manager
    models = apps.get_model("calibration", "TrainedModel")._base_manager.filter(kind="choice")
    ended = sessions.filter(kind="calibration", finished_at__isnull=False, drive="")
    for pk in list(ended.order_by("finished_at").values_list("pk", flat=True)):
        session = sessions.filter(pk=pk)
        pair, presentation, earlier = session.values_list("pair", "presentation", "earlier").get()
        kept = trials.filter(session=pk, state="kept").values_list("task", "marks")
        marks = [(task, artefacts.Marks(**stored)) for task, stored in kept if stored]
        brought = models.filter(pk=earlier).values_list("data__pair", "drive").first()
        if pair:
            session.update(drive=drive_of(pair, presentation, marks, brought))
        for model, own in list(models.filter(session=pk).values_list("pk", "data__pair")):
            models.filter(pk=model).update(drive=drive_of(own, presentation, marks, brought))


def drive_of(pair, presentation, marks, brought):
    drive = artefacts.drive(pair, presentation["tasks"], marks)
    if drive == "mental" and brought and set(brought[0]) == set(pair):
        return brought[1] or drive
    return drive


class Migration(migrations.Migration):
    dependencies = [("calibration", "0005_adaptive_2_by_default")]

    operations = [migrations.RunPython(label_stored_pairs, migrations.RunPython.noop)]
