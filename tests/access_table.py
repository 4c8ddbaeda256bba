"""Who may use each route, stated apart from the code. A new route must be added here."""

MANAGE = {"owner"}
RUN = {"owner", "coordinator"}
READ = {"owner", "coordinator", "analyst"}
EXPORT = {"owner", "analyst"}
START = {"owner", "coordinator", "station"}
SUPERUSER = set()
LOGIN, PUBLIC, SECRET = "login", "public", "secret"

# Each admin model: who sees it, and who adds to it.
MODELS = {
    "auth_user": (SUPERUSER, SUPERUSER),
    "calibration_job": (READ, MANAGE),
    "calibration_session": (READ, RUN),
    "studies_auditentry": (MANAGE, MANAGE),
    "studies_consenttext": (READ, MANAGE),
    "studies_membership": (MANAGE, MANAGE),
    "studies_study": (READ, MANAGE),
    "studies_subject": (READ, RUN),
}

# Each route: its rule, and the kind of row that its address names.
ROUTES = {
    **dict.fromkeys(
        ["welcome", "new_demo_session", "forgot_password", "login", "logout"], (PUBLIC, None)
    ),
    **dict.fromkeys(
        [
            *("session", "session_data", "session_withdraw", "session_questions"),
            *("participant", "participant_data", "participant_withdraw"),
            *("session_again", "session_finish", "participant_finish"),
            *("session_stop", "participant_stop", "questionnaire"),
            *("join", "invitation", "password_reset", "first_owner"),
        ],
        (SECRET, None),
    ),
    **dict.fromkeys(
        [
            *("dashboard", "index", "app_list", "autocomplete", "search", "jsi18n"),
            *("account", "two_step", "password_change", "password_change_done"),
        ],
        (LOGIN, None),
    ),
    "dashboard_table": (READ, None),
    "import": (RUN, None),
    "import_confirm": (RUN, "calibration_job"),
    "export": (EXPORT, None),
    "model_file": (EXPORT, "calibration_trainedmodel"),
    "api_tokens": (LOGIN, None),
    "analyse": (READ, None),
    "report": (READ, "calibration_job"),
    "word_list": (PUBLIC, None),
    "liveness": (PUBLIC, None),
    "readiness": (PUBLIC, None),
    "metrics": (SECRET, None),
    "monitor": (RUN, None),
    "visits_due": (READ, None),
    "station": (START, None),
    "auth_user_password_change": (SUPERUSER, "auth_user"),
    "calibration_job_cancel": (READ, "calibration_job"),
    "calibration_job_download": (READ, "calibration_job"),
    "calibration_job_share": (READ, "calibration_job"),
    "calibration_session_correct": (RUN, "calibration_session"),
    "calibration_session_undo": (RUN, "calibration_session"),
    "studies_auditentry_download": (MANAGE, None),
    "calibration_session_act": (RUN, "calibration_session"),
    "calibration_session_link": (RUN, "calibration_session"),
    "calibration_session_figure": (READ, "calibration_session"),
    "calibration_session_table": (EXPORT, "calibration_session"),
    "studies_membership_reset": (MANAGE, "studies_membership"),
    "studies_membership_unlock": (MANAGE, "studies_membership"),
    "studies_membership_revoke": (MANAGE, "studies_invitation"),
    "studies_study_state": (MANAGE, "studies_study"),
    "studies_study_stop": (MANAGE, "studies_study"),
    "studies_study_clone": (MANAGE, "studies_study"),
    "studies_study_join": (RUN, "studies_site"),
    "studies_study_visits": (MANAGE, "studies_study"),
    "studies_study_questionnaires": (READ, "studies_study"),
    "studies_study_questionnaire": (MANAGE, "studies_study"),
    "studies_study_protocol": (READ, "studies_study"),
    "studies_study_lock": (MANAGE, "studies_study"),
    "studies_study_report": (READ, "studies_study"),
    "studies_subject_corrections": (RUN, None),
    "studies_subject_correct": (RUN, "studies_subject"),
    "studies_subject_consent": (RUN, "studies_subject"),
    "studies_subject_unconsent": (RUN, "studies_subject"),
    "studies_subject_unanswer": (RUN, "studies_subject"),
    "studies_subject_stop": (RUN, "studies_subject"),
    "studies_subject_import": (RUN, None),
    "studies_subject_at_site": (RUN, "studies_subject"),
    "studies_subject_withdraw": (RUN, "studies_subject"),
}
for model, (sees, changes) in MODELS.items():
    ROUTES[f"{model}_changelist"] = (sees, None)
    ROUTES[f"{model}_add"] = (changes, None)
    for page in ("change", "history", "delete"):
        ROUTES[f"{model}_{page}"] = (sees, model)

# The rest of an address, where it has more than a row's id.
ARGUMENTS = {
    "app_list": {"app_label": "studies"},
    "calibration_session_figure": {"name": "contact"},
    "calibration_session_table": {"name": "tags"},
    "word_list": {"language": "en"},
    "report": {"name": "a.html"},
    "dashboard_table": {"name": "enrolment"},
}
SOCKETS = {"ws/stream/": SECRET, "ws/session/": SECRET, "ws/decisions/": SECRET, "ws/monitor/": RUN}
