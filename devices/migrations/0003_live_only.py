from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("devices", "0002_life_cycle")]

    operations = [
        migrations.AddField(
            model_name="feed", name="live_only", field=models.BooleanField(default=False)
        ),
    ]
