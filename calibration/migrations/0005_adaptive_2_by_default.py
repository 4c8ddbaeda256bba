import django.core.validators
from django.db import migrations, models

import calibration.models.setup


class Migration(migrations.Migration):
    dependencies = [
        ("calibration", "0004_press"),
    ]

    operations = [
        migrations.AlterField(
            model_name="studysettings",
            name="countdown_s",
            field=models.FloatField(
                default=3,
                help_text="Time to get ready for a trial. Adaptive-2 cuts 3 s or less to at most 2 s once a task is familiar.",
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(30),
                ],
                verbose_name="countdown (s)",
            ),
        ),
        migrations.AlterField(
            model_name="studysettings",
            name="pipeline",
            field=models.CharField(
                choices=calibration.models.setup.pipeline_choices,
                default="ensemble",
                help_text="How EEG becomes a decision. Ensemble: log bins, peaks and covariances, weighed for each person. Default: 40 log bins and LDA. Paper: a linear SVM. Imagery: spectra of motor channels, t-test selection and the classifier named.",
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="studysettings",
            name="protocol",
            field=models.CharField(
                choices=calibration.models.setup.protocol_choices,
                default="adaptive-2",
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="studysettings",
            name="rest_s",
            field=models.FloatField(
                default=2,
                help_text="Before the next countdown. Adaptive-2 cuts 2 s or less to at most 1 s once a task is familiar.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(60),
                ],
                verbose_name="rest after a trial (s)",
            ),
        ),
        migrations.AlterField(
            model_name="studysettings",
            name="short_s",
            field=models.FloatField(
                default=4.0,
                help_text="Adaptive: used for every task, and adaptive-2 may lengthen it to 8 s. The other protocols use each task's own length.",
                validators=[
                    django.core.validators.MinValueValidator(4),
                    django.core.validators.MaxValueValidator(60),
                ],
                verbose_name="trial length (s)",
            ),
        ),
    ]
