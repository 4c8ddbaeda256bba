from django.middleware.locale import LocaleMiddleware

middleware = LocaleMiddleware
