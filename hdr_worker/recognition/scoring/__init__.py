"""One fitted model joins the readers and gives the confidence and its reason. Then come the vetoes."""
