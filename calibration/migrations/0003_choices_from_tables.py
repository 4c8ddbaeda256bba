from django.db import migrations, models

import calibration.models.setup


class Migration(migrations.Migration):
    dependencies = [
        ("calibration", "0002_end_forgotten_feeds"),
    ]

    operations = [
        migrations.AlterField(
            model_name="studysettings",
            name="pipeline",
            field=models.CharField(
                choices=calibration.models.setup.pipeline_choices,
                default="default",
                help_text="How EEG becomes a decision. Default: 40 log bins and LDA. Paper: a linear SVM. Imagery: spectra of motor channels, t-test selection and the classifier named.",
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="studysettings",
            name="protocol",
            field=models.CharField(
                choices=calibration.models.setup.protocol_choices, default="adaptive", max_length=20
            ),
        ),
    ]
