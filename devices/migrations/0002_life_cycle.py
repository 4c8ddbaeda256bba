from django.db import migrations, models

import devices.models


class Migration(migrations.Migration):
    dependencies = [
        ("devices", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="feed",
            name="absences",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="feed",
            name="ending",
            field=models.CharField(
                blank=True,
                choices=[
                    ("participant", "The participant finished it."),
                    ("result", "It reached its result, and nothing was left to do."),
                    ("staff", "A researcher ended it."),
                    ("station", "The station has moved on from it."),
                    ("study_closed", "The study has closed."),
                    ("all_stopped", "The study's owner stopped all recording."),
                    ("protocol_changed", "Its protocol has changed since it began."),
                    ("withdrawn", "The participant has withdrawn."),
                ],
                max_length=16,
            ),
        ),
        migrations.AddField(
            model_name="feed",
            name="takes_until_ms",
            field=models.FloatField(default=0),
        ),
        migrations.AddField(
            model_name="stream",
            name="heard_ms",
            field=models.FloatField(default=devices.models.now_ms),
        ),
        migrations.AddField(
            model_name="stream",
            name="skipped",
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="stream",
            name="unmarked",
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AlterField(
            model_name="gap",
            name="kind",
            field=models.PositiveSmallIntegerField(
                choices=[
                    (0, "none"),
                    (1, "lost packets"),
                    (2, "headset dropped"),
                    (3, "new sender"),
                    (4, "buffer full"),
                    (5, "no page"),
                ]
            ),
        ),
    ]
