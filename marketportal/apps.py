from django.contrib.admin.apps import AdminConfig


class PortalAdminConfig(AdminConfig):
    default_site = "marketportal.accounts.admin_site.PortalAdminSite"
