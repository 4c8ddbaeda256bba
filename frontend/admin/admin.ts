import "./admin.css";
import "./accounts.css";
import "./dashboard.css";
import "./enrolling.css";
import "./upload.ts";
import { enableCopyButtons } from "../pages/copy.ts";

enableCopyButtons();
