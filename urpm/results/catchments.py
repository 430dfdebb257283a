from urpm.results.plan_details import Catchment as Catchment
