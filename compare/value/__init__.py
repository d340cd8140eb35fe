"""VSS and EVPI, intervals on a plan's regret, and CVaR."""
