import django.db.models.deletion
from django.db import migrations, models


def keep_the_press_off(apps, schema_editor):
    """Existing studies keep their settings."""
    apps.get_model("calibration", "StudySettings")._base_manager.update(press="off")


class Migration(migrations.Migration):
    dependencies = [
        ("calibration", "0003_choices_from_tables"),
        ("devices", "0002_life_cycle"),
        ("studies", "0002_restores"),
    ]

    operations = [
        migrations.AddField(
            model_name="session",
            name="drive",
            field=models.CharField(
                blank=True,
                choices=[("mental", "Mental"), ("eyes", "Eyes"), ("muscle", "Muscle")],
                max_length=8,
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="press",
            field=models.CharField(
                blank=True,
                choices=[("passed", "Passed"), ("untested", "Untested"), ("failed", "Failed")],
                max_length=8,
            ),
        ),
        migrations.AddField(
            model_name="studysettings",
            name="press",
            field=models.CharField(
                choices=[
                    ("off", "Not offered"),
                    ("after", "Offered after the mental tasks"),
                    ("first", "Offered first"),
                ],
                default="after",
                help_text="A switch worked by one gesture, such as raising the eyebrows or blinking. It is a result of its own, and never counts as a calibrated brain switch.",
                max_length=8,
                verbose_name="the press",
            ),
        ),
        migrations.AddField(
            model_name="trainedmodel",
            name="drive",
            field=models.CharField(
                blank=True,
                choices=[("mental", "Mental"), ("eyes", "Eyes"), ("muscle", "Muscle")],
                max_length=8,
            ),
        ),
        migrations.AddField(
            model_name="trainedmodel",
            name="kind",
            field=models.CharField(
                choices=[("choice", "Choice"), ("press", "Press")], default="choice", max_length=8
            ),
        ),
        migrations.AlterField(
            model_name="trainedmodel",
            name="origin",
            field=models.CharField(
                choices=[
                    ("fitted", "Fitted"),
                    ("recalled", "Carried over from an earlier session"),
                    ("pooled", "Pooled from other participants"),
                    ("relearned", "Learnt from cued trials"),
                    ("recentred", "Re-centred"),
                    ("default", "The default threshold"),
                ],
                default="fitted",
                max_length=12,
            ),
        ),
        migrations.CreateModel(
            name="PressRound",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("switch", models.PositiveSmallIntegerField()),
                ("task", models.CharField(max_length=200)),
                ("cues", models.JSONField(default=list)),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("passed", "Passed"),
                            ("untested", "Used with its default threshold, untested"),
                            ("failed", "Failed"),
                            ("confused", "Confused with the other gesture"),
                            ("poor_signal", "Too little good signal"),
                        ],
                        max_length=12,
                    ),
                ),
                ("in_use", models.BooleanField(default=False)),
                ("sensitivity", models.CharField(default="normal", max_length=8)),
                ("cued", models.PositiveSmallIntegerField(default=0)),
                ("hits", models.PositiveSmallIntegerField(default=0)),
                ("median_delay_s", models.FloatField(null=True)),
                ("false_presses", models.PositiveSmallIntegerField(default=0)),
                ("idle_s", models.FloatField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "model",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="calibration.trainedmodel",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="press_rounds",
                        to="calibration.session",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        to="studies.site",
                    ),
                ),
                (
                    "stream",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="devices.stream",
                    ),
                ),
                (
                    "study",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        to="studies.study",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.RunPython(keep_the_press_off, migrations.RunPython.noop),
    ]
