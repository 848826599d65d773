# Time ks::kdr. Rscript kdr.R POINTS.csv BANDWIDTH STARTS RESULT.json
arguments <- commandArgs(trailingOnly = TRUE)
invisible(loadNamespace("ks"))
xy <- scale(as.matrix(read.csv(arguments[1])), scale = FALSE)
H <- diag(as.numeric(arguments[2])^2 / apply(xy, 2, var))  # kdr scales each axis first
starts <- head(xy, as.integer(arguments[3]))
seconds <- system.time(ridge <- ks::kdr(xy, starts, H = H, segment = FALSE))[["elapsed"]]
ends <- sweep(as.matrix(ridge$end.points[, 1:2]), 2, attr(xy, "scaled:center"), "+")
wkt <- paste(sprintf('"POINT (%.2f %.2f)"', ends[, 1], ends[, 2]), collapse = ",")
writeLines(sprintf('{"seconds": %f, "wkt": [%s]}', seconds, wkt), arguments[4])
