import "./admin.css";
import "./accounts.css";
import "./dashboard.css";
import "./enrolling.css";
import { enableCopyButtons } from "../pages/copy.ts";

enableCopyButtons();
