from urpm.results.plan_details import SiteUse as SiteUse
